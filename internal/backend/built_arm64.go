//go:build !purego

package backend

const (
	builtForX86 = false
	builtForARM = true
)
