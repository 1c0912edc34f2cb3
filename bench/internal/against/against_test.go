package against

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

// repository has two commits, of which the first is tagged and has the index.
func repository(t *testing.T) string {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip(err)
	}
	root := t.TempDir()
	err := os.CopyFS(root, fstest.MapFS{
		"go.mod":         {Data: []byte("module " + treeModule)},
		"index/index.go": {Data: []byte(treeModule + "/kernels " + benchModule + "/internal")},
	})
	if err != nil {
		t.Fatal(err)
	}
	const commit = "-c user.name=test -c user.email=test@example.com -c commit.gpgSign=false commit -m test"
	for _, command := range []string{"init", "add .", commit, "update-ref refs/tags/first HEAD", "rm -r index", commit} {
		if _, err := git(root, strings.Fields(command)...); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestExportRenamesTheLibraryAlone(t *testing.T) {
	folder := t.TempDir()
	if err := export(repository(t), "first", folder); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"go.mod":         "module " + otherModule,
		"index/index.go": otherModule + "/kernels " + benchModule + "/internal",
	} {
		if got, err := os.ReadFile(filepath.Join(folder, name)); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v, want %q", name, got, err, want)
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	root, shallow := repository(t), t.TempDir()
	if _, err := git(root, "clone", "--no-local", "--depth=1", ".", shallow); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ repository, commit, want string }{
		{root, "absent", `no commit "absent"`},
		{root, "HEAD", "no package index"},
		{shallow, "first", "--unshallow"},
	} {
		if err := export(c.repository, c.commit, t.TempDir()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", c.commit, err, c.want)
		}
	}
}
