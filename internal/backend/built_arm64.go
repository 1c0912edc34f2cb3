//go:build gc && !purego

package backend

const (
	builtForX86 = false
	builtForARM = true
)
