package minhash

import (
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// mix fills dst with the random bits of as many elements.
func mix(dst, elements []uint64, key uint64) {
	const block = 8
	done, elements := 0, elements[:len(dst)]
	if backend.IsAVX512() && len(dst) >= block {
		mixAVX512(&dst[0], &elements[0], len(dst)/block, key)
		done = len(dst) - len(dst)%block
	}
	for i := done; i < len(dst); i++ {
		dst[i] = splitmix.Mix(elements[i] ^ key)
	}
}
