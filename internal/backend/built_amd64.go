//go:build gc && !purego

package backend

const (
	builtForX86 = true
	builtForARM = false
)
