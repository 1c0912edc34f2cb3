package main

import (
	"io"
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

func TestSchedules(t *testing.T) {
	for _, c := range []struct {
		options options
		subject string
		rounds  int
		want    []string
	}{
		{options{quick: true, count: 3, tags: "m4ri"}, "index", 1, []string{"-short=true", "-count=3", "-tags=m4ri", "-benchtime=" + quickTime}},
		{options{}, "index", 1, []string{"-short=false", "-count=1", "-benchtime=" + fullTime}},
		{options{}, "kernels", 6, []string{"-count=1", "-benchtime=" + briefTime}},
		{options{quick: true}, "gf2", 1, []string{"-count=1", "-benchtime=" + briefTime}},
		{options{count: 10, benchtime: "1s"}, "gf2", 10, []string{"-count=1", "-benchtime=1s"}},
	} {
		got := c.options.schedule(c.subject)
		if got.rounds != c.rounds {
			t.Errorf("%+v of %s: %d rounds, want %d", c.options, c.subject, got.rounds, c.rounds)
		}
		for _, want := range c.want {
			if !slices.Contains(got.arguments, want) {
				t.Errorf("%+v of %s: %v lacks %s", c.options, c.subject, got.arguments, want)
			}
		}
	}
}

func TestPatternMustMatchInSomeSubject(t *testing.T) {
	root := t.TempDir()
	source := func(name string) *fstest.MapFile {
		return &fstest.MapFile{Data: []byte("package p\n\nimport \"testing\"\n\nfunc Benchmark" + name +
			"(b *testing.B) { b.Run(\"op=A\", func(*testing.B) {}) }\n")}
	}
	err := os.CopyFS(root, fstest.MapFS{
		"go.mod":            {Data: []byte("module subjects\n\ngo 1.24\n")},
		"gf2/a_test.go":     source("GF2"),
		"kernels/a_test.go": source("Kernels"),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(root)

	var output strings.Builder
	if err := run(options{bench: "Kernels/op=A", benchtime: "1x", count: 2}, nil, &output, io.Discard); err != nil {
		t.Fatal(err)
	}
	if samples := strings.Count(output.String(), "BenchmarkKernels/op=A"); samples != 2 {
		t.Errorf("got %d samples, want 2:\n%s", samples, &output)
	}
	err = run(options{bench: "Kernels/op=B"}, []string{"kernels"}, io.Discard, io.Discard)
	if err == nil || !strings.Contains(err.Error(), `"Kernels/op=B" matches no benchmark`) {
		t.Errorf("got %v, want an error that names the pattern", err)
	}
}

func TestMissingDataFolderIsAnError(t *testing.T) {
	if _, err := (options{data: filepath.Join(t.TempDir(), "absent")}).environment(); err == nil {
		t.Error("got no error")
	}
}
