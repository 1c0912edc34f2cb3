package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestSubjectsAreTheFoldersWithBenchmarks(t *testing.T) {
	root := t.TempDir()
	benchmark := &fstest.MapFile{Data: []byte("package p\n\nfunc BenchmarkX(b *testing.B) {}\n")}
	err := os.CopyFS(root, fstest.MapFS{
		"a/one_test.go": benchmark, "a/two_test.go": benchmark, "b/b_test.go": benchmark,
		"tested/x_test.go": {Data: []byte("package p\n\nfunc TestX(t *testing.T) {}\n")},
	})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := pickSubjects(root, nil); err != nil || !slices.Equal(got, []string{"a", "b"}) {
		t.Errorf("all subjects: got %v, %v", got, err)
	}
	if got, err := pickSubjects(root, []string{"b"}); err != nil || !slices.Equal(got, []string{"b"}) {
		t.Errorf("one subject: got %v, %v", got, err)
	}
	if _, err := pickSubjects(root, []string{"tested"}); err == nil || !strings.Contains(err.Error(), "a, b") {
		t.Errorf("an unknown subject: got %v, want an error that lists the subjects", err)
	}
}

func TestQuickMode(t *testing.T) {
	got := options{quick: true, count: 3, tags: "m4ri"}.testArguments()
	for _, want := range []string{"-short=true", "-count=3", "-tags=m4ri", "-benchtime=" + quickTime} {
		if !slices.Contains(got, want) {
			t.Errorf("%v lacks %s", got, want)
		}
	}
}

func TestMissingDataFolderIsAnError(t *testing.T) {
	if _, err := (options{data: filepath.Join(t.TempDir(), "absent")}).environment(); err == nil {
		t.Error("got no error")
	}
}
