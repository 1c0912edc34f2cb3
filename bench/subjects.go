package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// findSubjects returns the folders directly under root that have benchmarks.
func findSubjects(root string) ([]string, error) {
	files, err := filepath.Glob(filepath.Join(root, "*", "*_test.go"))
	if err != nil {
		return nil, err
	}
	var subjects []string
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		if bytes.Contains(source, []byte("\nfunc Benchmark")) {
			subjects = append(subjects, filepath.Base(filepath.Dir(file)))
		}
	}
	if len(subjects) == 0 {
		return nil, errors.New("no benchmarks here: run this as go run -C bench . from the repository's root")
	}
	return slices.Compact(subjects), nil
}

// pickSubjects returns those wanted, or all if none is.
func pickSubjects(root string, wanted []string) ([]string, error) {
	all, err := findSubjects(root)
	if err != nil || len(wanted) == 0 {
		return all, err
	}
	for _, name := range wanted {
		if strings.HasPrefix(name, "-") {
			return nil, fmt.Errorf("put %s before the subjects", name)
		}
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("%q is not one of the subjects %s", name, strings.Join(all, ", "))
		}
	}
	return wanted, nil
}
