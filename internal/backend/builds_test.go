//go:build gc && !purego

package backend

import (
	"go/build"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// runGo runs the go command for Linux on an architecture, and returns its output.
func runGo(t *testing.T, arch string, arguments ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("starts the go command")
	}
	var complaints strings.Builder
	cmd := exec.Command("go", arguments...)
	cmd.Env = append(cmd.Environ(), "GOOS=linux", "GOARCH="+arch)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, output, &complaints)
	}
	return string(output)
}

func TestPuregoLinksNoAssembly(t *testing.T) {
	const module = "github.com/coverlsh/coverlsh"
	const withAssembly = "{{if and .SFiles (not .Standard)}}{{.ImportPath}}{{end}}"
	for _, arch := range []string{"amd64", "arm64"} {
		list := runGo(t, arch, "list", "-deps", "-tags=purego", "-f", withAssembly, module+"/kernels", module+"/gf2", module+"/index/...")
		for path := range strings.FieldsSeq(list) {
			// The indexes map files through this one, whose assembly only jumps to package syscall.
			if path != "golang.org/x/sys/unix" {
				t.Errorf("on %s, purego links the assembly of %s", arch, path)
			}
		}
	}
}

func TestGccgoSelectsTheFilesOfPurego(t *testing.T) {
	folders := []string{"."}
	for _, path := range assemblyFiles(t) {
		folders = append(folders, filepath.Dir(path))
	}
	folders = slices.Compact(folders)
	for _, arch := range []string{"amd64", "arm64"} {
		gccgo := build.Context{GOOS: "linux", GOARCH: arch, Compiler: "gccgo"}
		purego := build.Context{GOOS: "linux", GOARCH: arch, Compiler: "gc", BuildTags: []string{"purego"}}
		for _, folder := range folders {
			got := selectedFiles(t, gccgo, folder)
			want := selectedFiles(t, purego, folder)
			hasAssembly := slices.ContainsFunc(got, func(name string) bool { return strings.HasSuffix(name, ".s") })
			if hasAssembly || !slices.Equal(got, want) {
				t.Errorf("in %s on %s, gccgo selects %v, and purego %v", folder, arch, got, want)
			}
		}
	}
}

func selectedFiles(t *testing.T, context build.Context, folder string) []string {
	t.Helper()
	p, err := context.ImportDir(folder, 0)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Concat(p.GoFiles, p.SFiles)
}
