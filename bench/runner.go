package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os/exec"
	"slices"

	"github.com/coverlsh/coverlsh/bench/internal/results"
)

// A runner runs subjects with go test, and counts their results.
type runner struct {
	flags          []string // for go test, besides those of the schedule
	env            []string
	stdout, stderr io.Writer
	results        int
}

func (r *runner) runSubject(subject string, s schedule) error {
	notes := log.New(r.stderr, "bench: ", 0)
	for round := 1; round <= s.rounds; round++ {
		if s.rounds > 1 {
			notes.Printf("%s, round %d of %d", subject, round, s.rounds)
		}
		// A second look rules out a moment's work, such as the go command's own.
		if lostShare() > busyShare {
			if lost := lostShare(); lost > busyShare {
				notes.Printf("warning: this machine is busy, and other work takes %.0f%% of its cores' time; the results will be slow and noisy", 100*lost)
			}
		}
		found, err := r.runRound(subject, s.arguments)
		r.results += found
		if err != nil || found == 0 {
			return err
		}
	}
	return nil
}

// runRound returns the number of results.
func (r *runner) runRound(subject string, arguments []string) (int, error) {
	var output bytes.Buffer
	cmd := exec.Command("go", slices.Concat(arguments, r.flags)...)
	// Run inside its folder, go test prints each result as it comes.
	cmd.Dir = subject
	cmd.Env = append(cmd.Environ(), r.env...)
	cmd.Stdout = io.MultiWriter(r.stdout, &output)
	cmd.Stderr = r.stderr
	if err := cmd.Run(); err != nil {
		return 0, err
	}
	set, err := results.Read(&output)
	if err != nil {
		return 0, fmt.Errorf("reading the results: %w", err)
	}
	return len(set), nil
}
