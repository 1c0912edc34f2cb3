//go:build gc && !purego

package backend

import (
	"github.com/klauspost/cpuid/v2"
	"golang.org/x/sys/cpu"
)

// A feature is an x86 extension, named as in the "Requires" comments of the
// generated assembly.
type feature struct {
	name     string
	neededBy Kind // the lowest back end that may use it
	id       cpuid.FeatureID
	enabled  bool // according to x/sys/cpu
}

// present asks both libraries. Only x/sys/cpu heeds GODEBUG and knows when
// macOS faults on AVX-512, and its switches do not cascade, so every feature
// is listed.
func (f feature) present() bool { return f.enabled && cpuid.CPU.Supports(f.id) }

// x86Features is the dispatch gate. Every CPU that has both VPOPCNTDQ and BW
// (Ice Lake, Zen 4 and later) has the rest of the AVX-512 list too.
func x86Features() []feature {
	x := &cpu.X86
	return []feature{
		{"SSE2", AVX2, cpuid.SSE2, x.HasSSE2},
		{"POPCNT", AVX2, cpuid.POPCNT, x.HasPOPCNT},
		{"AVX", AVX2, cpuid.AVX, x.HasAVX},
		{"AVX2", AVX2, cpuid.AVX2, x.HasAVX2},
		{"BMI", AVX2, cpuid.BMI1, x.HasBMI1},
		{"BMI2", AVX2, cpuid.BMI2, x.HasBMI2},
		{"FMA3", AVX2, cpuid.FMA3, x.HasFMA},
		{"AVX512F", AVX512, cpuid.AVX512F, x.HasAVX512F},
		{"AVX512BW", AVX512, cpuid.AVX512BW, x.HasAVX512BW},
		{"AVX512DQ", AVX512, cpuid.AVX512DQ, x.HasAVX512DQ},
		{"AVX512VL", AVX512, cpuid.AVX512VL, x.HasAVX512VL},
		{"AVX512VBMI", AVX512, cpuid.AVX512VBMI, x.HasAVX512VBMI},
		{"AVX512VBMI2", AVX512, cpuid.AVX512VBMI2, x.HasAVX512VBMI2},
		{"AVX512BITALG", AVX512, cpuid.AVX512BITALG, x.HasAVX512BITALG},
		{"AVX512VPOPCNTDQ", AVX512, cpuid.AVX512VPOPCNTDQ, x.HasAVX512VPOPCNTDQ},
		{"AVX512VNNI", AVX512, cpuid.AVX512VNNI, x.HasAVX512VNNI},
		{"GFNI", AVX512, cpuid.GFNI, x.HasAVX512GFNI},
	}
}

// supported returns the assembly back ends that can run, best first.
func supported() []Kind {
	switch {
	case builtForARM:
		return []Kind{NEON} // baseline on arm64, and cpuid misses it on Windows
	case builtForX86:
		return passGate(x86Features())
	}
	return nil
}

func passGate(features []feature) []Kind {
	kinds := []Kind{AVX512, AVX2}
	for _, f := range features {
		for !f.present() && len(kinds) > 0 && kinds[0] >= f.neededBy {
			kinds = kinds[1:]
		}
	}
	return kinds
}

// Features returns the x86 extensions that the kernels use, split into those
// that the CPU has and those that it lacks. Both are empty on other CPUs.
func Features() (has, lacks []string) {
	if !cpu.X86.HasSSE2 {
		return nil, nil
	}
	for _, f := range x86Features() {
		if f.present() {
			has = append(has, f.name)
		} else {
			lacks = append(lacks, f.name)
		}
	}
	return has, lacks
}

// CPUName returns the processor's own name for itself, or "" if it has none.
func CPUName() string { return cpuid.CPU.BrandName }
