package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/internal/osfile"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func expect(t *testing.T, path, content string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != content || len(entries) != files {
		t.Fatalf("the file has %q (%v) among %d files, want %q among %d", got, err, len(entries), content, files)
	}
}

func oldFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := Write(path, text("old")); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path, full := oldFile(t), errors.New("no space left")
	if err := Write(path, func(w io.Writer) error { return errors.Join(text("half")(w), full) }); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	expect(t, path, "old", 1)
	for _, bad := range []string{filepath.Dir(path), filepath.Join(path+"-absent", "file")} {
		if Write(bad, text("new")) == nil {
			t.Errorf("writing %s succeeded", bad)
		}
	}
	expect(t, path, "old", 1)
}

func TestKillKeepsTheOldFile(t *testing.T) {
	const variable = "ATOMICFILE_TEST_PATH"
	if path := os.Getenv(variable); path != "" { // the child: stop halfway until killed
		t.Fatal(Write(path, func(w io.Writer) error {
			fmt.Println(text("half")(w))
			_, err := io.Copy(io.Discard, os.Stdin)
			return errors.Join(err, io.ErrUnexpectedEOF)
		}))
	}
	if testing.Short() {
		t.Skip("an emulated test cannot start itself")
	}
	path := oldFile(t)
	child := exec.Command(os.Args[0], "-test.run=^TestKillKeepsTheOldFile$")
	child.Env = append(os.Environ(), variable+"="+path)
	_, inErr := child.StdinPipe()
	out, outErr := child.StdoutPipe()
	if err := errors.Join(inErr, outErr, child.Start()); err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	if err := Write(path, text("old")); err != nil { // which must spare the child's file
		t.Error(err)
	}
	if err := child.Process.Kill(); err != nil || child.Wait() == nil || line != "<nil>\n" {
		t.Fatalf("the child said %q, and killing it gave %v", line, err)
	}
	expect(t, path, "old", 2)
	if err := Write(path, text("new")); err != nil {
		t.Fatal(err)
	}
	expect(t, path, "new", 1)
}

func TestRemovesOnlyAbandonedFiles(t *testing.T) {
	path, long := oldFile(t), time.Now().Add(-2*unlockedGrace)
	for _, c := range []struct {
		name    string
		written time.Time
		files   int
	}{
		{".coverlsh-locked-0123456789abcdef.tmp", time.Now(), 1},
		{".coverlsh-0123456789abcdef.tmp", long, 1},
		{".coverlsh-0123456789abcdef.tmp", time.Now(), 2}, // an older release may be writing it
		{".coverlsh-notes.tmp", long, 3},
	} {
		other := filepath.Join(filepath.Dir(path), c.name)
		if err := errors.Join(os.WriteFile(other, nil, 0o400), os.Chtimes(other, c.written, c.written), Write(path, text("new"))); err != nil {
			t.Fatal(err)
		}
		expect(t, path, "new", c.files)
	}
}

func TestACrowdedFolderIsListedOnlyAtTimes(t *testing.T) {
	const tries = 50
	dir, removals := t.TempDir()+string(filepath.Separator), 0
	for i := range 2 * namesPerWrite {
		if err := os.WriteFile(fmt.Sprint(dir, i), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for try := range tries {
		abandoned := dir + ".coverlsh-locked-0123456789abcdef.tmp"
		if err := os.WriteFile(abandoned, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		removeAbandoned(dir)
		if _, err := os.Stat(abandoned); err != nil {
			removals++
		} else if try == 0 {
			t.Error("a process's first write leaves the file")
		}
	}
	if removals < 2 || removals == tries {
		t.Errorf("%d of %d writes removed the file", removals, tries)
	}
}

func TestOverlappingWritesSpareEachOther(t *testing.T) {
	path := oldFile(t)
	err := Write(path, func(w io.Writer) error { return errors.Join(Write(path, text("inner")), text("outer")(w)) })
	if err != nil {
		t.Fatal(err)
	}
	expect(t, path, "outer", 1)
}

func TestReplacesAFileThatIsBeingRead(t *testing.T) {
	path := oldFile(t)
	reader, err := osfile.Open(path)
	if err := errors.Join(err, Write(path, text("new"))); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(reader); errors.Join(err, reader.Close()) != nil || string(got) != "old" {
		t.Errorf("the reader got %q, %v", got, err)
	}
	expect(t, path, "new", 1)
}

func TestFollowsDanglingLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need a privilege")
	}
	t.Chdir(t.TempDir())
	err := errors.Join(os.MkdirAll("deep/er", 0o777), os.Mkdir("deep/data", 0o777), os.Symlink("deep/er", "short"),
		os.Symlink("../data/file", "short/second"), os.Symlink("short/second", "first"), os.Symlink("loop", "loop"),
		os.Symlink("absent/file", "lost"), Write("first", text("new")))
	if err != nil {
		t.Fatal(err)
	}
	expect(t, "deep/data/file", "new", 1)
	for _, bad := range []string{"loop", "lost"} {
		err := Write(bad, text("new"))
		if _, linkErr := os.Readlink(bad); err == nil || linkErr != nil {
			t.Errorf("writing %s gave %v, and reading the link %v", bad, err, linkErr)
		}
	}
}

func TestKeepsModeAndFollowsLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("has neither")
	}
	path, link := oldFile(t), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.Chmod(path, 0o660), os.Symlink(path, link), Write(link, text("new"))); err != nil {
		t.Fatal(err)
	}
	expect(t, path, "new", 1)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o660 {
		t.Errorf("the mode is not kept: %v, %v", info, err)
	}
}
