// Package against links another commit of the library into the benchmarks of the indexes.
//
// The commit becomes a module of its own, under a path inside bench's so that it
// may import bench's internal packages. It gets the working tree's adapter, whose
// import of the index is rewritten like its own. A go.mod that requires this module
// and an overlay with one more test file for each subject do the rest, and the repository stays as it is.
package against

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	treeModule  = "github.com/coverlsh/coverlsh"
	benchModule = treeModule + "/bench"
	otherModule = benchModule + "/release"
)

// subjects are those that have a variable release, which hook sets.
var subjects = []string{"index", "cosine"}

const hook = `package %s

import tree "` + otherModule + `/adapter"

func init() { release = tree.Version }
`

// rename moves the library's paths to otherModule, and leaves bench's alone.
var rename = strings.NewReplacer(benchModule, benchModule, treeModule, otherModule)

// Prepare exports a commit of the repository that holds the folder bench into the
// empty folder scratch. It returns the flags with which go test links it in.
func Prepare(bench, commit, scratch string) (flags []string, err error) {
	if bench, err = filepath.Abs(bench); err != nil {
		return nil, err
	}
	module, modfile := Source(scratch), filepath.Join(scratch, "go.mod")
	if err := export(filepath.Dir(bench), commit, module); err != nil {
		return nil, err
	}
	overlayFile, err := writeOverlay(bench, scratch)
	if err != nil {
		return nil, err
	}
	own := os.DirFS(bench)
	require := fmt.Sprintf("\nrequire %[1]s v0.0.0\n\nreplace %[1]s => %[2]q\n", otherModule, module)
	// With -mod=mod, Go adds to the copy of go.mod whatever else the commit requires.
	return []string{"-mod=mod", "-modfile=" + modfile, "-overlay=" + overlayFile}, errors.Join(
		copyFile(filepath.Join(module, "adapter", "tree.go"), own, "internal/library/tree/tree.go", rename.Replace),
		copyFile(filepath.Join(module, "adapter", "vectors.go"), own, "internal/library/tree/vectors.go", rename.Replace),
		copyFile(modfile, own, "go.mod", func(s string) string { return s + require }),
		copyFile(filepath.Join(scratch, "go.sum"), own, "go.sum", strings.Clone),
	)
}

// writeOverlay writes the hooks and the overlay that adds them to the subjects, and returns the path of that.
func writeOverlay(bench, scratch string) (string, error) {
	hooks := map[string]string{}
	for _, subject := range subjects {
		path := filepath.Join(scratch, subject+"_hook.go")
		if err := os.WriteFile(path, fmt.Appendf(nil, hook, subject), 0o666); err != nil {
			return "", err
		}
		hooks[filepath.Join(bench, subject, "hook_test.go")] = path
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": hooks})
	if err != nil {
		return "", err
	}
	path := filepath.Join(scratch, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o666)
}

// Source returns the folder in which Prepare puts the commit.
func Source(scratch string) string { return filepath.Join(scratch, "release") }

// export writes the commit's sources to folder, as otherModule.
func export(repository, commit, folder string) error {
	hash, err := resolve(repository, commit)
	if err != nil {
		return err
	}
	archive, err := git(repository, "archive", "--format=zip", "-0", hash)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	if _, err := fs.Stat(files, "index"); err != nil {
		return fmt.Errorf("commit %s has no package index", commit)
	}
	return fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		edit := strings.Clone
		if name == "go.mod" || strings.HasSuffix(name, ".go") {
			edit = rename.Replace
		}
		return copyFile(filepath.Join(folder, name), files, name, edit)
	})
}

func resolve(repository, commit string) (string, error) {
	shallow, err := git(repository, "rev-parse", "--is-shallow-repository")
	if err != nil {
		return "", fmt.Errorf("another commit needs git, and a clone of the repository: %w", err)
	}
	hash, err := git(repository, "rev-parse", "--verify", "--end-of-options", commit+"^{commit}")
	switch {
	case err == nil:
		return string(bytes.TrimSpace(hash)), nil
	case bytes.HasPrefix(shallow, []byte("true")):
		return "", fmt.Errorf("this shallow clone has no commit %q: run git fetch --unshallow", commit)
	}
	return "", fmt.Errorf("this repository has no commit %q", commit)
}

func git(repository string, args ...string) ([]byte, error) {
	cmd := exec.Command("git", args...)
	cmd.Dir = repository
	out, err := cmd.Output()
	if exit := (*exec.ExitError)(nil); errors.As(err, &exit) {
		err = fmt.Errorf("git %s: %s", args[0], bytes.TrimSpace(exit.Stderr))
	}
	return out, err
}

func copyFile(path string, from fs.FS, name string, edit func(string) string) error {
	content, err := fs.ReadFile(from, name)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(edit(string(content))), 0o666)
}
