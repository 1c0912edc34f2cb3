package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/beam/internal/fakegcs"
	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
)

// rowsUnder returns the lines of all the objects whose names start with prefix.
func rowsUnder(server *fakegcs.Server, prefix string) (rows []string) {
	for _, name := range server.Names(prefix) {
		rows = slices.AppendSeq(rows, strings.Lines(string(server.Content(name))))
	}
	return rows
}

func TestCloudNamesAreTakenAsWritten(t *testing.T) {
	for _, name := range []string{"plain", "a?b", "a#b", "100%", "a%41", "a[1]", "a[", "a*", `a b+é\`} {
		t.Run(name, func(t *testing.T) {
			server := fakegcs.Start(t)
			server.Put("in/"+name, []byte("00ff\nff00\n00fe\n"))
			// These are what the names would mean as URLs or globs.
			for _, other := range []string{"a", "aXb", "aA", "a1"} {
				server.Put("in/"+other, []byte("0000\n0000\n"))
				server.Put(other+"/"+other+"-00000.tsv", nil)
			}
			const job = "pairs -runner prism -bits 16 -r 1"
			names := []string{"-o", fakegcs.Root + name + "/" + name, fakegcs.Root + "in/" + name}
			expect(t, 0, "pairs 1", t.TempDir(), job, names...)
			written := name + "/" + name + "-00000.tsv"
			naive.Same(t, server.Names(name+"/"), []string{written})
			naive.Same(t, rowsUnder(server, written), []string{"0\t2\t1\n"})
			expect(t, 1, written+" exists", t.TempDir(), job, names...)
		})
	}
}

func TestCloudRefusals(t *testing.T) {
	server := fakegcs.Start(t)
	server.Put("in/codes", []byte("00ff\n"))
	server.Put("stale/p-00007.tsv", nil)
	folder := t.TempDir()
	const job = "pairs -bits 16 -r 1 -runner prism -o gs://bucket/out/p "
	expect(t, 1, "gs://bucket/stale/p-00007.tsv exists", folder, job+"-o gs://bucket/stale/p gs://bucket/in/codes")
	expect(t, 1, "gs://bucket/in/none*: no such file", folder, job+"gs://bucket/in/none*")
	expect(t, 1, "gs://bucket/in/: not a file", folder, job+"gs://bucket/in/")
	expect(t, 1, "a [ is not closed", folder, job+"gs://bucket/in/[a")
	expect(t, 2, "names a folder", folder, job+"-o gs://bucket gs://bucket/in/codes")
	expect(t, 2, "Docker containers, which cannot see "+folder, folder, job+"-runner flink -o out/p gs://bucket/in/codes")
}

func TestCloudGlobs(t *testing.T) {
	server := fakegcs.Start(t)
	for _, name := range []string{"d/", "d/a1.gz", "d/a2.gz", "d/a[3].gz", "d/b1.gz", "d/é1.gz", "d/a1Xgz", "d/e/", "d/e/a1.gz", "d#%/a.gz"} {
		server.Put(name, nil)
	}
	for glob, want := range map[string]string{
		"d/*":         "d/a1.gz d/a1Xgz d/a2.gz d/a[3].gz d/b1.gz d/é1.gz",
		"d/?1.gz":     "d/a1.gz d/b1.gz d/é1.gz",
		"d/a[0-9].gz": "d/a1.gz d/a2.gz",
		"d/[!a]*":     "d/b1.gz d/é1.gz",
		"d/a[[]?[]]*": "d/a[3].gz",
		"d/a[3].gz":   "d/a[3].gz",
		"d/**/a1.gz":  "d/a1.gz d/e/a1.gz",
		"d/**1.gz":    "d/a1.gz d/b1.gz d/e/a1.gz d/é1.gz",
		"*/e/*":       "d/e/a1.gz",
		"d#%/*":       "d#%/a.gz",
	} {
		// The glob is given twice, and each file must still come once.
		files, err := hexfile.Find(t.Context(), []string{fakegcs.Root + glob, fakegcs.Root + glob})
		var got []string
		for _, f := range files {
			got = append(got, strings.TrimPrefix(f.Name, fakegcs.Root))
		}
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s matches %q, error %v; want %s", glob, got, err, want)
		}
	}
}

func TestCloudFilesOnSeparateWorkers(t *testing.T) {
	server := fakegcs.Start(t)
	text, want := manyCodes()
	lines := slices.Collect(bytes.Lines(text))
	server.Put("in/plain", bytes.Join(lines[:1000], nil))
	server.Put("in/zipped.gz", zip(bytes.Join(lines[1000:1500], nil)))
	server.PutGzipEncoded("in/encoded", zip(bytes.Join(lines[1500:], nil)))

	s := settings{Options: plan.Options{Bits: 64, Radius: 3, Tasks: 40}, pieceSize: 1000}
	files := must(hexfile.Find(t.Context(), []string{fakegcs.Root + "in/*"}))
	var pieces []int
	for _, f := range files {
		pieces = append(pieces, len(must(hexfile.Cut(t.Context(), f, s.Bits, s.pieceSize))))
	}
	if fmt.Sprint(pieces) != "[1 22 1]" {
		t.Errorf("the encoded, plain and zipped files have %v pieces, want only the plain one cut", pieces)
	}
	out := must(newOutput(t.Context(), fakegcs.Root+"out/pairs"))
	must(prismtest.Separate(t, pipeline(s, files, out)))
	naive.Same(t, rowsUnder(server, "out/"), want)

	p, share, err := preview(t.Context(), s, files, previewBytes)
	if err != nil || share != 1 || p.Codes != int64(len(lines)) {
		t.Errorf("the preview is %v from a share of %v, error %v; want all %d codes", p, share, err, len(lines))
	}
}
