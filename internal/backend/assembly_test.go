//go:build gc && !purego

package backend

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// These tests read every assembly file of the repository for faults that no run
// on one CPU would show.

// A function is the text of one assembly function.
type function struct {
	name     string
	requires []string
	code     []instruction
	labels   map[string]int // the index in code
}

type instruction struct{ opcode, operands string }

func parseAssembly(source string) (functions []*function) {
	var requires []string
	f := &function{labels: map[string]int{}} // takes what comes before the first
	for line := range strings.Lines(source) {
		if list, ok := strings.CutPrefix(line, "// Requires: "); ok {
			requires = strings.Split(strings.TrimSpace(list), ", ")
		}
		line, _, _ = strings.Cut(line, "//")
		switch fields := strings.Fields(line); {
		case len(fields) == 0 || fields[0] == "DATA" || fields[0] == "GLOBL":
		case fields[0] == "TEXT":
			name, _, _ := strings.Cut(strings.TrimPrefix(fields[1], "·"), "(")
			f, requires = &function{name: name, requires: requires, labels: map[string]int{}}, nil
			functions = append(functions, f)
		case strings.HasSuffix(fields[0], ":"):
			f.labels[strings.TrimSuffix(fields[0], ":")] = len(f.code)
		default:
			f.code = append(f.code, instruction{fields[0], strings.Join(fields[1:], " ")})
		}
	}
	return functions
}

// register returns a test for operands that name one of some registers.
func register(names string) func(string) bool {
	return regexp.MustCompile(`(^|[ (\[])(` + names + `)($|[,)*.\]<>])`).MatchString
}

var (
	anyVector    = register(`[XYZ]\d+`)
	wideVector   = register(`[YZ]\d+`)
	onlyAVX512   = register(`Z\d+|K\d|[XY](1[6-9]|[23]\d)`)
	framePointer = register(`BP`)
	gotRegister  = register(`R15`)
	reservedARM  = register(`R18|R18_PLATFORM|R27|R28|g|R29|R30`)
	depositsBits = regexp.MustCompile(`^(PDEP|PEXT)[LQ]$`).MatchString
	optionalARM  = regexp.MustCompile(`^(VEOR3|VBCAX|VRAX1|VXAR|AES|SHA|CRC32|VPMULL2? .*\.D)`).MatchString
)

// baseline is what every amd64 CPU has.
var baseline = []string{"CMOV", "MMX+", "SSE"}

func faultsOnAMD64(f *function) (faults []string) {
	kind := AVX2
	if strings.HasSuffix(f.name, "AVX512") {
		kind = AVX512
	} else if !strings.HasSuffix(f.name, "AVX2") {
		return []string{"its name gives no back end"}
	}
	for _, name := range f.requires {
		gated := slices.ContainsFunc(x86Features(), func(g feature) bool { return g.name == name && g.neededBy <= kind })
		if !gated && !slices.Contains(baseline, name) {
			faults = append(faults, fmt.Sprintf("requires %s, which the gate of %s does not check", name, kind))
		}
	}
	readsGlobal := slices.ContainsFunc(f.code, func(in instruction) bool { return strings.Contains(in.operands, "(SB)") })
	for _, in := range f.code {
		for fault, found := range map[string]bool{
			"has no Requires line":      anyVector(in.operands) && f.requires == nil,
			"mixes in legacy SSE":       anyVector(in.operands) && !strings.HasPrefix(in.opcode, "V"),
			"uses an AVX-512 register":  kind == AVX2 && onlyAVX512(in.operands),
			"is microcoded on Zen 2":    kind == AVX2 && depositsBits(in.opcode),
			"touches BP":                framePointer(in.operands),
			"uses R15 beside a global":  readsGlobal && gotRegister(in.operands),
			"hides an opcode from view": slices.Contains([]string{"BYTE", "WORD", "LONG", "QUAD"}, in.opcode),
		} {
			if found {
				faults = append(faults, fmt.Sprint(fault, " in ", in))
			}
		}
	}
	if returnsDirty(f) {
		faults = append(faults, "can return without VZEROUPPER")
	}
	return faults
}

// returnsDirty reports whether any path leads from a use of a wide vector to a
// RET without passing a VZEROUPPER.
func returnsDirty(f *function) bool {
	var pending []int
	for i, in := range f.code {
		if wideVector(in.operands) {
			pending = append(pending, i)
		}
	}
	seen := make([]bool, len(f.code))
	for len(pending) > 0 {
		i := pending[0]
		pending = pending[1:]
		if i == len(f.code) || seen[i] || f.code[i].opcode == "VZEROUPPER" {
			continue
		}
		seen[i] = true
		in := f.code[i]
		if target, ok := f.labels[in.operands]; ok {
			pending = append(pending, target)
		} else if in.opcode == "RET" || in.opcode == "JMP" {
			return true
		}
		if in.opcode != "JMP" {
			pending = append(pending, i+1)
		}
	}
	return false
}

func faultsOnARM64(f *function) (faults []string) {
	if !strings.HasSuffix(f.name, "NEON") {
		return []string{"its name gives no back end"}
	}
	for _, in := range f.code {
		if reservedARM(in.operands) {
			faults = append(faults, fmt.Sprint("touches a reserved register in ", in))
		}
		if optionalARM(in.opcode + " " + in.operands) {
			faults = append(faults, fmt.Sprint("needs an optional feature in ", in))
		}
	}
	return faults
}

var faultsOn = map[string]func(*function) []string{"amd64": faultsOnAMD64, "arm64": faultsOnARM64}

// assemblyFiles returns the paths of all assembly files of the repository.
func assemblyFiles(t *testing.T) (paths []string) {
	t.Helper()
	err := filepath.WalkDir(filepath.Join("..", ".."), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "vendor") {
			return fs.SkipDir
		}
		if strings.HasSuffix(path, ".s") {
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func TestGeneratedAssembly(t *testing.T) {
	checked := map[string]int{}
	for _, path := range assemblyFiles(t) {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		arch := strings.TrimSuffix(path[strings.LastIndex(path, "_")+1:], ".s")
		if faultsOn[arch] == nil || !strings.HasPrefix(string(source), "// Code generated ") {
			t.Fatalf("%s is not generated assembly for amd64 or arm64", path)
		}
		for _, f := range parseAssembly(string(source)) {
			checked[arch]++
			for _, fault := range faultsOn[arch](f) {
				t.Errorf("%s: %s %s", path, f.name, fault)
			}
		}
	}
	if checked["amd64"] == 0 || checked["arm64"] == 0 {
		t.Fatalf("checked %v functions", checked)
	}
}

func TestFaultsInAssemblyAreFound(t *testing.T) {
	const avx2 = "// Requires: AVX, AVX2;TEXT ·fAVX2(SB), $0;"
	for _, c := range []struct{ arch, source, want string }{
		{"amd64", avx2 + "JZ out;VPXOR Y0, Y0, Y0;VZEROUPPER;RET;out:;MOVQ BPx+0(FP), R15;RET", ""},
		{"amd64", avx2 + "VPXOR Y0, Y0, Y0;JZ out;VZEROUPPER;out:;RET", "VZEROUPPER"},
		{"amd64", avx2 + "again:;JZ on;RET;on:;VPXOR Y0, Y0, Y0;JMP again", "VZEROUPPER"},
		{"amd64", avx2 + "MOVQ X0, AX;RET", "legacy SSE"},
		{"amd64", avx2 + "VMOVQ X16, AX;RET", "AVX-512 register"},
		{"amd64", avx2 + "MOVQ (AX)(BP*8), AX;RET", "BP"},
		{"amd64", avx2 + "LEAQ table<>+0(SB), R15;RET", "R15"},
		{"amd64", avx2 + "PDEPQ AX, BX, CX;RET", "Zen 2"},
		{"amd64", avx2 + "PEXTL AX, BX, CX;RET", "Zen 2"},
		{"amd64", "TEXT ·fAVX512(SB), $0;PDEPQ AX, BX, CX;RET", ""},
		{"amd64", avx2 + "BYTE $0x62;RET", "hides"},
		{"amd64", "TEXT ·fAVX2(SB), $0;VMOVQ X1, AX;RET", "no Requires"},
		{"amd64", "// Requires: GFNI;TEXT ·fAVX2(SB), $0;RET", "GFNI"},
		{"amd64", "// Requires: AVX512IFMA;TEXT ·fAVX512(SB), $0;RET", "AVX512IFMA"},
		{"amd64", "TEXT ·f(SB), $0;RET", "no back end"},
		{"arm64", "TEXT ·fNEON(SB), $0;MOVD 8(R28), R0;RET", "reserved"},
		{"arm64", "TEXT ·fNEON(SB), $0;VEOR3 V0.B16, V1.B16, V2.B16, V3.B16;RET", "optional"},
	} {
		faults := faultsOn[c.arch](parseAssembly(strings.ReplaceAll(c.source, ";", "\n"))[0])
		if len(faults) != min(1, len(c.want)) || !strings.Contains(strings.Join(faults, ""), c.want) {
			t.Errorf("%s: got %q, want %q", c.source, faults, c.want)
		}
	}
}
