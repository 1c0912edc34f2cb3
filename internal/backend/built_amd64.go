//go:build !purego

package backend

const (
	builtForX86 = true
	builtForARM = false
)
