package minhash

import "github.com/coverlsh/coverlsh/internal/backend"

const agreeBlock = 16

// agree counts the components in which two signatures of one size are equal.
func agree(a, b []uint32) (n int) {
	b = b[:len(a)]
	switch blocks := len(a) / agreeBlock; {
	case blocks == 0:
		return agreeGo(a, b)
	case backend.IsAVX512():
		n = agreeAVX512(&a[0], &b[0], blocks)
	case backend.IsAVX2():
		n = agreeAVX2(&a[0], &b[0], blocks)
	case backend.IsNEON():
		n = agreeNEON(&a[0], &b[0], blocks)
	default:
		return agreeGo(a, b)
	}
	done := len(a) - len(a)%agreeBlock
	return n + agreeGo(a[done:], b[done:])
}

func agreeGo(a, b []uint32) (n int) {
	b = b[:len(a)]
	for i, x := range a {
		n += int((uint64(x^b[i]) - 1) >> 63)
	}
	return n
}
