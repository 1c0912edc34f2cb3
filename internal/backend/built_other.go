//go:build (!amd64 && !arm64) || !gc || purego

package backend

const (
	builtForX86 = false
	builtForARM = false
)
