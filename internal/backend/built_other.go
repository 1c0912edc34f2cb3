//go:build (!amd64 && !arm64) || purego

package backend

const (
	builtForX86 = false
	builtForARM = false
)
