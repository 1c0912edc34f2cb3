package main

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/beam/internal/fakegcs"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
)

// onBothStores runs a test with an -o on disk and one on gs://. Rows returns the lines of all files there.
func onBothStores(t *testing.T, test func(t *testing.T, prefix string, rows func() []string)) {
	t.Run("disk", func(t *testing.T) {
		folder := t.TempDir()
		test(t, filepath.Join(folder, "pairs"), func() []string { return rowsIn(folder) })
	})
	t.Run("gs", func(t *testing.T) {
		server := fakegcs.Start(t)
		test(t, fakegcs.Root+"out/pairs", func() []string { return rowsUnder(server, "out/") })
	})
}

// attempt writes a draft as one attempt at a task does, and returns its name.
func attempt(t *testing.T, out output, task int, text string) string {
	d := out.newDraft(int64(task))
	return must(must(d.name, d.write(t.Context(), []byte(text))), d.close())
}

// Prism retries nothing, so this does what other runners do.
func TestRetriesLeaveOneCopy(t *testing.T) {
	onBothStores(t, func(t *testing.T, prefix string, rows func() []string) {
		out := must(newOutput(t.Context(), prefix))
		attempt(t, out, 0, "cut sh")
		drafts := []string{attempt(t, out, 1, "one\n"), attempt(t, out, 0, "zero\n")}
		attempt(t, out, 1, "one\n")
		for range 2 {
			must(0, out.publish(t.Context(), drafts))
			naive.Same(t, rows(), []string{"zero\n", "one\n"})
			slices.Reverse(drafts)
		}
		// A runner may also start all tasks again after some drafts have their names.
		must(0, out.publish(t.Context(), []string{attempt(t, out, 0, "zero\n"), attempt(t, out, 1, "one\n")}))
		naive.Same(t, rows(), []string{"zero\n", "one\n"})
		if err := out.publish(t.Context(), append(drafts, out.newDraft(2).name)); err == nil {
			t.Error("a draft that was lost went unnoticed")
		}
	})
}

func TestTwoJobsDoNotMix(t *testing.T) {
	for name, later := range map[string][]string{"no pairs": nil, "fewer files": {"a\n"}, "other pairs": {"a\n", "bb\n", "c\n"}} {
		t.Run(name, func(t *testing.T) {
			onBothStores(t, func(t *testing.T, prefix string, rows func() []string) {
				first := must(newOutput(t.Context(), prefix))
				second := must(newOutput(t.Context(), prefix))
				var drafts []string
				for task, text := range later {
					drafts = append(drafts, attempt(t, second, task, text))
				}
				must(0, first.publish(t.Context(), []string{attempt(t, first, 0, "0\n"), attempt(t, first, 1, "1\n")}))
				if err := second.publish(t.Context(), drafts); !strings.Contains(fmt.Sprint(err), "another job has written") {
					t.Errorf("the second job got the error %v", err)
				}
				if hasFinished(t.Context(), second) {
					t.Error("the second job takes the output of the first for its own")
				}
				must(0, second.removeDrafts(t.Context()))
				naive.Same(t, rows(), []string{"0\n", "1\n"})
			})
		})
	}
}

// manyDrafts returns an output on gs:// with more drafts than are renamed at once, and their rows.
func manyDrafts(t *testing.T) (out output, drafts, rows []string) {
	out = must(newOutput(t.Context(), fakegcs.Root+"out/p"))
	for task := range 2 * filesAtOnce {
		rows = append(rows, fmt.Sprintln(task))
		drafts = append(drafts, attempt(t, out, task, rows[task]))
	}
	return out, drafts, rows
}

func TestRenamesOverlapAndZeroComesLast(t *testing.T) {
	server := fakegcs.Start(t)
	out, drafts, want := manyDrafts(t)
	// No copy is answered until many have been asked for. The deadline only ends a test that has failed.
	patience, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var copies atomic.Int64
	overlapping := make(chan struct{})
	server.SetHook(func(operation fakegcs.Operation, object string) int {
		if operation != fakegcs.Copy {
			return 0
		}
		if copies.Add(1) == filesAtOnce {
			close(overlapping)
		}
		if published := len(server.Names("out/p-")); object == "out/p-00000.tsv" && published != len(drafts)-1 {
			t.Errorf("number 0 comes after only %d of the %d others", published, len(drafts)-1)
		}
		select {
		case <-overlapping:
			return 0
		case <-patience.Done():
			return http.StatusForbidden
		}
	})
	if err := out.publish(t.Context(), drafts); err != nil {
		t.Fatal(err)
	}
	naive.Same(t, rowsUnder(server, "out/"), want)
}

func TestPublishGoesOnAfterAFailure(t *testing.T) {
	for _, failing := range []fakegcs.Operation{fakegcs.Copy, fakegcs.Remove} {
		t.Run(string(failing), func(t *testing.T) {
			server := fakegcs.Start(t)
			out, drafts, want := manyDrafts(t)
			var requests atomic.Int64
			server.SetHook(func(operation fakegcs.Operation, _ string) int {
				if operation == failing && requests.Add(1) == 10 {
					return http.StatusForbidden
				}
				return 0
			})
			if err := out.publish(t.Context(), drafts); err == nil || must(out.isWhole(t.Context())) {
				t.Fatalf("after a failed rename, the error is %v and the files are %q", err, server.Names("out/p"))
			}
			must(0, out.publish(t.Context(), drafts))
			naive.Same(t, rowsUnder(server, "out/"), want)
		})
	}
}

func TestABusyServiceFailsNothing(t *testing.T) {
	server := fakegcs.Start(t)
	var refused sync.Map
	server.SetHook(func(operation fakegcs.Operation, _ string) int {
		if _, before := refused.LoadOrStore(operation, true); before {
			return 0
		}
		return http.StatusServiceUnavailable
	})
	out := must(newOutput(t.Context(), fakegcs.Root+"out/p"))
	must(0, out.publish(t.Context(), []string{attempt(t, out, 0, "zero\n")}))
	naive.Same(t, rowsUnder(server, "out/"), []string{"zero\n"})
}
