//go:build m4ri

package gf2

/*
#cgo LDFLAGS: -lm4ri -lm
#include <m4ri/m4ri.h>

enum {
	ROW_SUMS, DOT_PRODUCTS, RUSSIANS, STRASSEN, TRANSPOSE,
	ECHELON_RUSSIANS, ECHELON_PLUQ, ECHELON_HYBRID, INVERT, SOLVE
};

// The loop is in C so that M4RI is not charged for cgo.
static int repeat(int routine, int setting, int full, mzd_t *dst, mzd_t *a, mzd_t *b, mzd_t *work, long times) {
	int rank = 0;
	while (times-- > 0) switch (routine) {
	case ROW_SUMS:         _mzd_mul_va(dst, a, b, 1); break;
	case DOT_PRODUCTS:     _mzd_mul_naive(dst, a, b, 1); break;
	case RUSSIANS:         mzd_mul_m4rm(dst, a, b, setting); break;
	case STRASSEN:         mzd_mul(dst, a, b, setting); break;
	case TRANSPOSE:        mzd_transpose(dst, a); break;
	case ECHELON_RUSSIANS: rank = mzd_echelonize_m4ri(mzd_copy(dst, a), full, setting); break;
	case ECHELON_PLUQ:     rank = mzd_echelonize_pluq(mzd_copy(dst, a), full); break;
	case ECHELON_HYBRID:   rank = mzd_echelonize(mzd_copy(dst, a), full); break;
	case INVERT:           mzd_inv_m4ri(dst, a, setting); break;
	case SOLVE:            mzd_solve_left(mzd_copy(work, a), mzd_copy(dst, b), setting, 0); break;
	}
	return rank;
}

static word *row(mzd_t *m, int i) { return mzd_row(m, i); }
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/coverlsh/coverlsh/gf2"
)

// A routine is one of M4RI's functions.
type routine struct {
	name     string
	id       C.int
	settings []int // table bits or a recursion cutoff; 0 lets M4RI choose
}

var (
	noSetting = []int{0}
	tableBits = []int{0, 4, 5, 6, 7, 8}
	cutoffs   = []int{0, 512, 1024, 2048}

	rowSums     = routine{"_mzd_mul_va", C.ROW_SUMS, noSetting}
	dotProducts = routine{"_mzd_mul_naive", C.DOT_PRODUCTS, noSetting}
	russians    = routine{"mzd_mul_m4rm", C.RUSSIANS, tableBits}
	strassen    = routine{"mzd_mul", C.STRASSEN, cutoffs}
	transpose   = routine{"mzd_transpose", C.TRANSPOSE, noSetting}
	invert      = routine{"mzd_inv_m4ri", C.INVERT, tableBits}
	solve       = routine{"mzd_solve_left", C.SOLVE, cutoffs}

	eliminations = []routine{
		{"mzd_echelonize_m4ri", C.ECHELON_RUSSIANS, tableBits},
		{"mzd_echelonize_pluq", C.ECHELON_PLUQ, noSetting},
		{"mzd_echelonize", C.ECHELON_HYBRID, noSetting},
	}
)

// A call is a routine with its setting and its own copy of the operands.
type call struct {
	routine
	setting         int
	reduce          bool // for eliminations: clear above the pivots too
	dst, a, b, work *C.mzd_t
}

// newCall copies a and b to M4RI's memory. The result has the shape of like.
func newCall(r routine, setting int, like, a, b *gf2.Matrix) *call {
	return &call{
		routine: r, setting: setting, reduce: true,
		dst: toM4RI(gf2.New(like.Dims())), a: toM4RI(a), b: toM4RI(b), work: toM4RI(a),
	}
}

func (c *call) String() string { return fmt.Sprintf("%s, setting %d", c.name, c.setting) }

// repeat returns the rank if the routine is an elimination.
func (c *call) repeat(times int) int {
	var full C.int
	if c.reduce {
		full = 1
	}
	return int(C.repeat(c.id, C.int(c.setting), full, c.dst, c.a, c.b, c.work, C.long(times)))
}

func (c *call) result() *gf2.Matrix {
	m := gf2.New(int(c.dst.nrows), int(c.dst.ncols))
	for i := range int(c.dst.nrows) {
		copy(m.Row(i), rowOf(c.dst, i))
	}
	return m
}

func (c *call) free() {
	for _, m := range []*C.mzd_t{c.dst, c.a, c.b, c.work} {
		C.mzd_free(m)
	}
}

func toM4RI(m *gf2.Matrix) *C.mzd_t {
	rows, cols := m.Dims()
	z := C.mzd_init(C.rci_t(rows), C.rci_t(cols))
	for i := range rows {
		copy(rowOf(z, i), m.Row(i))
	}
	return z
}

func rowOf(m *C.mzd_t, i int) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(C.row(m, C.int(i)))), m.width)
}
