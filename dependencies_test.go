package coverlsh_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/coverlsh/coverlsh"

func runGo(t *testing.T, folder string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("go"); err != nil || testing.Short() || runtime.GOARCH == "wasm" {
		t.Skip("it runs the go command")
	}
	cmd := exec.Command("go", args...)
	cmd.Dir = folder
	cmd.Env = append(os.Environ(), "GOWORK=off", "GOFLAGS=-mod=mod")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(out)
}

// The command's libraries are in this module's go.mod, and must not reach a program that imports the library.
func TestUsersGainNoDependency(t *testing.T) {
	root, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	sums, err := os.ReadFile("go.sum")
	if err != nil {
		t.Fatal(err)
	}
	program := "package main\n"
	for _, path := range strings.Fields(runGo(t, root, "list", "-mod=readonly", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")) {
		if !slices.Contains(strings.Split(path, "/"), "internal") {
			program += "import _ \"" + path + "\"\n"
		}
	}

	user := t.TempDir()
	for name, content := range map[string]string{
		"main.go": program,
		"go.mod":  "module user\n\ngo 1.24.0\n",
		"go.sum":  string(sums), // so that no sum is looked up; tidy drops those that the program does not need
	} {
		if err := os.WriteFile(filepath.Join(user, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	runGo(t, user, "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	runGo(t, user, "mod", "tidy")

	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(user, name))
		if err != nil {
			t.Fatal(err)
		}
		gained := map[string]bool{}
		words := strings.Fields(string(content))
		for i, word := range words[:len(words)-1] {
			if strings.Contains(word, ".") && word != module && strings.HasPrefix(words[i+1], "v") {
				gained[word] = true
			}
		}
		want := []string{"github.com/klauspost/cpuid/v2", "golang.org/x/sys"}
		if got := slices.Sorted(maps.Keys(gained)); !slices.Equal(got, want) {
			t.Errorf("the user's %s has %v, want only %v", name, got, want)
		}
	}
}

// Package net links a program to libc where there is a C compiler. Its threads then take so much address space that
// the command dies under a ulimit which it would otherwise keep to.
func TestTheCommandHasNoNetwork(t *testing.T) {
	if slices.Contains(strings.Fields(runGo(t, ".", "list", "-mod=readonly", "-deps", "./cmd/coverlsh")), "net") {
		t.Error("the command imports package net")
	}
}
