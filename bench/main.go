// Command bench runs the library's benchmarks against their peers, one subject
// after another, and prints the results as benchstat reads them.
//
// Usage, from the repository's root:
//
//	go run -C bench . [flags] [subject ...]
//
// A subject is a folder of this module that has benchmarks, and by default all
// of them run. Relative paths start at this module's folder. This is the run that
// compares one CPU with another, in under five minutes:
//
//	go run -C bench . kernels gf2
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/coverlsh/coverlsh/bench/internal/against"
)

// dataVar tells a subject where its data files are.
const dataVar = "COVERLSH_BENCH_DATA"

// releaseVar tells a subject where the source of the commit of -against is.
const releaseVar = "COVERLSH_BENCH_RELEASE"

type options struct {
	quick                        bool
	count                        int
	data, tags, bench, benchtime string
	against                      string
}

func main() {
	var o options
	flag.BoolVar(&o.quick, "quick", false, "run fewer and smaller cases, in a minute or two")
	flag.IntVar(&o.count, "count", 0, "take `n` samples of each benchmark (default 1, but 6 for kernels and gf2 without -quick)")
	flag.StringVar(&o.data, "data", "", "`folder` of real data sets (default $"+dataVar+")")
	flag.StringVar(&o.tags, "tags", "", "comma-separated build `tags`: m4ri and faiss add the C peers")
	flag.StringVar(&o.bench, "bench", ".", "run only the benchmarks that match `regexp`, as in go test")
	flag.StringVar(&o.benchtime, "benchtime", "", "`time` for each sample (default "+briefTime+" for kernels and gf2, else "+fullTime+", or "+quickTime+" with -quick)")
	flag.StringVar(&o.against, "against", "", "time the index and the command beside those of another `commit`, as \"release\"")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run -C bench . [flags] [subject ...]")
		if all, err := findSubjects("."); err == nil {
			fmt.Fprintln(os.Stderr, "subjects:", strings.Join(all, ", "))
		}
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := run(o, flag.Args(), os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run goes on after a subject fails, so that one failure costs no other results.
func run(o options, wanted []string, stdout, stderr io.Writer) error {
	if o.count < 0 {
		return fmt.Errorf("-count is %d, and must be at least 1", o.count)
	}
	subjects, err := pickSubjects(".", wanted)
	if err != nil {
		return err
	}
	env, err := o.environment()
	if err != nil {
		return err
	}
	r := runner{env: env, stdout: stdout, stderr: stderr}
	if o.against != "" {
		scratch, err := os.MkdirTemp("", "coverlsh-bench")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(scratch) }() // a leftover does not spoil the results
		r.flags, err = against.Prepare(".", o.against, scratch)
		if err != nil {
			return fmt.Errorf("-against: %w", err)
		}
		r.env = append(r.env, releaseVar+"="+against.Source(scratch))
	}
	var failures []error
	for _, subject := range subjects {
		if err := r.runSubject(subject, o.schedule(subject)); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", subject, err))
		}
	}
	if len(failures) == 0 && r.results == 0 {
		return fmt.Errorf("-bench %q matches no benchmark of %s; a name looks like Kernels/op=Popcount/size=16KiB/impl=go",
			o.bench, strings.Join(subjects, ", "))
	}
	return errors.Join(failures...)
}

// environment names the data folder by its absolute path, because each subject
// runs in its own folder.
func (o options) environment() ([]string, error) {
	data := o.data
	if data == "" {
		data = os.Getenv(dataVar)
	}
	if data == "" {
		return nil, nil
	}
	data, err := filepath.Abs(data)
	if err != nil {
		return nil, err
	}
	if _, err := os.ReadDir(data); err != nil {
		return nil, fmt.Errorf("the data folder: %w", err)
	}
	return []string{dataVar + "=" + data}, nil
}
