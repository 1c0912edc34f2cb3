// Command bench runs the library's benchmarks against their peers, one subject
// after another, and prints the results as benchstat reads them.
//
// Usage, from the repository's root:
//
//	go run -C bench . [flags] [subject ...]
//
// A subject is a folder of this module that has benchmarks, and by default all
// of them run. Relative paths start at this module's folder.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/bench/internal/against"
)

// dataVar tells a subject where its data files are.
const dataVar = "COVERLSH_BENCH_DATA"

// The time that each benchmark runs for, unless -benchtime says otherwise.
const (
	quickTime = "100ms"
	fullTime  = "500ms"
)

type options struct {
	quick                        bool
	count                        int
	data, tags, bench, benchtime string
	against                      string
}

func main() {
	var o options
	flag.BoolVar(&o.quick, "quick", false, "run fewer and smaller cases, in a minute or two")
	flag.IntVar(&o.count, "count", 1, "run each benchmark `n` times; benchstat wants 6 or more")
	flag.StringVar(&o.data, "data", "", "`folder` of real data sets (default $"+dataVar+")")
	flag.StringVar(&o.tags, "tags", "", "comma-separated build `tags`: m4ri and faiss add the C peers")
	flag.StringVar(&o.bench, "bench", ".", "run only the benchmarks that match `regexp`, as in go test")
	flag.StringVar(&o.benchtime, "benchtime", "", "`time` for each benchmark (default "+fullTime+", or "+quickTime+" with -quick)")
	flag.StringVar(&o.against, "against", "", "time the index beside that of another `commit`, as \"release\"")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run -C bench . [flags] [subject ...]")
		if all, err := findSubjects("."); err == nil {
			fmt.Fprintln(os.Stderr, "subjects:", strings.Join(all, ", "))
		}
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := run(o, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run goes on after a subject fails, so that one failure costs no other results.
func run(o options, wanted []string) error {
	if o.count < 1 {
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
	arguments := o.testArguments()
	if o.against != "" {
		scratch, err := os.MkdirTemp("", "coverlsh-bench")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(scratch) }() // a leftover does not spoil the results
		flags, err := against.Prepare(".", o.against, scratch)
		if err != nil {
			return fmt.Errorf("-against: %w", err)
		}
		arguments = append(arguments, flags...)
	}
	var failures []error
	for _, subject := range subjects {
		// Run inside its folder, go test prints each result as it comes.
		cmd := exec.Command("go", arguments...)
		cmd.Dir, cmd.Stdout, cmd.Stderr = subject, os.Stdout, os.Stderr
		cmd.Env = append(cmd.Environ(), env...)
		if err := cmd.Run(); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", subject, err))
		}
	}
	return errors.Join(failures...)
}

func (o options) testArguments() []string {
	benchtime := o.benchtime
	switch {
	case benchtime != "":
	case o.quick:
		benchtime = quickTime
	default:
		benchtime = fullTime
	}
	return []string{
		"test", "-run=^$", "-timeout=0", "-tags=" + o.tags, "-bench=" + o.bench, "-benchtime=" + benchtime,
		"-count=" + strconv.Itoa(o.count), "-short=" + strconv.FormatBool(o.quick),
	}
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
