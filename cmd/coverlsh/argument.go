package main

import (
	"os"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

const stdinName = "-"

// An argument is a file, a folder, a glob or standard input that is yet to be read.
type argument struct {
	*reader.Input
	path  string // as typed
	typed bool   // it comes from a terminal
}

// locate finds what a path names. That is closed at the end of the run.
func (a *app) locate(path string) (argument, error) {
	arg := argument{path: path}
	if path == stdinName {
		arg.Input = reader.NewInput("standard input", a.stdin)
		f, isFile := a.stdin.(*os.File)
		arg.typed = isFile && isTerminal(f)
	} else {
		var err error
		if arg.Input, err = reader.Open(path); err != nil {
			return argument{}, err
		}
	}
	arg.Progress = a.stderr.advance
	a.arguments = append(a.arguments, arg)
	return arg, nil
}

func (a *app) locateAll(paths []string) ([]argument, error) {
	args := make([]argument, len(paths))
	for i, path := range paths {
		var err error
		if args[i], err = a.locate(path); err != nil {
			return nil, err
		}
	}
	return args, nil
}

// beginReading starts the progress of an argument, unless someone is typing it.
func (a *app) beginReading(arg argument) {
	if arg.typed {
		a.stderr.begin("")
	} else {
		a.stderr.begin("reading")
	}
}

// pipedCommand returns the command line with standard input in place of a file, for the reader's advice.
func (a *app) pipedCommand(path string) string {
	words := []string{"coverlsh"}
	for _, word := range a.line {
		switch {
		case word == path:
			word = stdinName
		case word == "" || strings.ContainsAny(word, " \t\"'\\$`&;|<>()*?[]{}#~!"):
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// tell shows what the reader has to say of a file, and forgets it.
func (a *app) tell(r *reader.Report) {
	for _, warning := range r.Warnings {
		a.stderr.say("%s: warning: %s", r.Name, warning)
	}
	for _, problem := range r.Problems {
		a.stderr.say("%v", problem)
	}
	if len(r.Problems) > 0 {
		a.stderr.say("%s: skipped %s", r.Name, count(r.Skipped, "bad row"))
	}
	r.Warnings = nil
	r.Problems = nil
}
