package rules

import (
	"context"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// MaxBits is the width of the widest code.
const MaxBits = codeconv.MaxBits

// Words returns the number of words in a code of the given width.
func Words(bits int) int { return (bits + 63) >> 6 }

// CheckBits validates the width of a code.
func CheckBits(bits int) error {
	if bits < 1 || bits > MaxBits {
		return fmt.Errorf("%w: Bits is %d; give the width of a code, from 1 to %d", ErrOptions, bits, MaxBits)
	}
	return nil
}

// CheckRadius validates a Hamming radius.
func CheckRadius(radius int) error {
	if radius < 0 {
		return fmt.Errorf("%w: %d is negative; give 0 or more", ErrRadius, radius)
	}
	return nil
}

// CheckK validates a number of nearest codes.
func CheckK(k int) error {
	if k < 0 {
		return fmt.Errorf("%w: k is %d; give 0 or more", ErrOptions, k)
	}
	return nil
}

// CheckCode validates one code.
func CheckCode(code []uint64, bits int) error {
	if len(code) != Words(bits) {
		return fmt.Errorf("%w: the code has %d words, but a code of %d bits has %d", ErrLength, len(code), bits, Words(bits))
	}
	if code[len(code)-1]&padding(bits) != 0 {
		return fmt.Errorf("%w: the code has a bit set at position %d or above; clear it, or raise Bits", ErrPadding, bits)
	}
	return nil
}

// CheckCodes validates codes that lie back to back, and returns their number.
func CheckCodes(codes []uint64, bits int) (int, error) {
	words := Words(bits)
	if len(codes)%words != 0 {
		return 0, fmt.Errorf("%w: %d words are not a whole number of %d-bit codes, which have %d words each",
			ErrLength, len(codes), bits, words)
	}
	if unused := padding(bits); unused != 0 {
		for i := words - 1; i < len(codes); i += words {
			if codes[i]&unused != 0 {
				return 0, fmt.Errorf("%w: code %d has a bit set at position %d or above; clear it, or raise Bits",
					ErrPadding, i/words, bits)
			}
		}
	}
	return len(codes) / words, nil
}

// Ingest validates codes and their ids. It returns those that where keeps, or all if it is nil,
// in order of id. Unless own is set, the codes may be the caller's slice.
func Ingest(ctx context.Context, codes, list []uint64, bits int, where func(id uint64) bool, workers int, own bool) ([]uint64, IDs, error) {
	n, err := CheckCodes(codes, bits)
	if err != nil {
		return nil, IDs{}, err
	}
	ids, order, err := SortIDs(ctx, list, n)
	if err != nil {
		return nil, IDs{}, err
	}
	if where != nil {
		ids, order = Select(ids, order, where)
	}
	if own || order != nil {
		codes, err = Gather(ctx, workers, codes, Words(bits), order)
	}
	memory.Discard(order)
	return codes, ids, err
}

// padding returns the bits of a code's last word that lie beyond its width.
func padding(bits int) uint64 { return ^uint64(1) << ((bits - 1) & 63) }

// CheckFactor validates the approximation factor of a (c, r) query.
func CheckFactor(factor float64) error {
	if !(factor >= 1) || math.IsInf(factor, 0) {
		return fmt.Errorf("%w: the factor is %v; give a finite number of at least 1", ErrOptions, factor)
	}
	return nil
}

// Reach returns factor·radius as a distance between codes of the given width.
func Reach(bits, radius int, factor float64) int {
	return int(min(factor*float64(radius), float64(bits)))
}
