package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/jaccard"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// settings holds the values of the flags.
type settings struct {
	criterion
	rival      measureFlag // a measure that was given before criterion.by
	shingle    int         // 0 unless given
	signs      bool
	out        string
	against    []string
	json, csv  bool
	duplicates bool
	maxMemory  int64
	workers    int
	reading    reader.Options
	query      reader.Options // where QUERIES or -against differs from reading
}

const maxShingle = 1000

func (s *settings) flagSet(c *command) *flag.FlagSet {
	s.criterion = criterion{by: byRadius, radius: noRadius}
	all := flag.NewFlagSet("", flag.ContinueOnError)
	all.Func("r", "the radius: codes match if at most `R` bits differ", s.choose(byRadius, setInt(&s.radius, 0, math.MaxInt)))
	all.Func("tanimoto", "in place of -r: codes match if their Tanimoto similarity is at least `T`", s.choose(byTanimoto, setSimilarity(&s.threshold, 0)))
	all.Func("cosine", "in place of -r: vectors match if their cosine similarity is at least `T`", s.choose(byCosine, setSimilarity(&s.threshold, -1)))
	all.Func("jaccard", "in place of -r: texts match if their Jaccard similarity is at least `T`; this can miss", s.choose(byJaccard, setJaccard(&s.threshold)))
	all.Func("shingle", fmt.Sprintf("with -jaccard, compare runs of `N` words (default %d)", jaccard.DefaultShingle), setInt(&s.shingle, 1, maxShingle))
	all.BoolVar(&s.signs, "signs", false, "with -jaccard, count each punctuation mark and symbol as a word, so that a < b differs from a > b")
	all.BoolVar(&s.reading.Lines, "lines", false, "with -jaccard, take each line for one text")
	all.BoolVar(&s.duplicates, "duplicates", false, "leave out the first member of each cluster; the rest need not match it, unlike what dedupe drops")
	all.Func("k", "find the `K` nearest items", setInt(&s.k, 1, math.MaxInt))
	all.StringVar(&s.out, "o", "", c.aboutOut)
	all.Func("against", "also drop what matches an item of `FILE`; may be repeated", appendTo(&s.against))
	all.BoolVar(&s.json, "json", false, "print JSON Lines")
	all.BoolVar(&s.csv, "csv", false, "print CSV with a header, whose ids stay text in a spreadsheet")
	all.StringVar(&s.reading.Column, "column", "", "the items are in column `C`: a name, a path such as a.0.b, a number from 1, or a range such as 2-33")
	all.StringVar(&s.reading.ID, "id", "", "the ids are in column `C`; 0 numbers the rows instead")
	all.Var(&s.reading.Notation, "notation", "codes in text are in notation `N`: hex, decimal, bits or base64")
	all.Func("bits", "the codes are `B` bits wide", setInt(&s.reading.Bits, 1, codeconv.MaxBits))
	all.Var(&s.reading.Encoding, "encoding", "text files are in the encoding `NAME`, such as gbk, shift-jis or windows-1251")
	all.BoolVar(&s.reading.SkipBad, "skip-bad", false, "leave bad rows out and count them, instead of stopping")
	all.Func("max-memory", "the index may take up to `SIZE`, such as 500M or 4G", setSize(&s.maxMemory))
	all.Func("workers", "use at most `N` threads (default: all)", setInt(&s.workers, 1, math.MaxInt))
	all.StringVar(&s.query.Column, "query-column", "", "-column `C` for "+c.other+" alone")
	all.StringVar(&s.query.ID, "query-id", "", "-id `C` for "+c.other+" alone")
	all.Var(&s.query.Notation, "query-notation", "-notation `N` for "+c.other+" alone")

	set := flag.NewFlagSet(c.name, flag.ContinueOnError)
	set.SetOutput(io.Discard)
	for _, name := range c.flags {
		f := all.Lookup(name)
		set.Var(f.Value, name, f.Usage)
	}
	return set
}

// choose returns the setter of a measure's flag, given that of its value.
func (s *settings) choose(by measureFlag, set func(string) error) func(string) error {
	return func(value string) error {
		if s.bounded() && s.by != by {
			s.rival = s.by
		}
		s.by = by
		return set(value)
	}
}

func appendTo(list *[]string) func(string) error {
	return func(s string) error {
		*list = append(*list, s)
		return nil
	}
}

func setInt(dst *int, least, most int) func(string) error {
	return func(s string) (err error) {
		if *dst, err = strconv.Atoi(s); err == nil && least <= *dst && *dst <= most {
			return nil
		}
		if most == math.MaxInt {
			return fmt.Errorf("want a whole number of %d or more", least)
		}
		return fmt.Errorf("want a whole number from %d to %d", least, most)
	}
}

func setSimilarity(dst *float64, least float64) func(string) error {
	return func(s string) (err error) {
		if *dst, err = strconv.ParseFloat(s, 64); err != nil || !(least <= *dst && *dst <= 1) {
			return fmt.Errorf("want a similarity from %v to 1, such as 0.7", least)
		}
		return nil
	}
}

func setJaccard(dst *float64) func(string) error {
	return func(s string) error {
		if setSimilarity(dst, 0)(s) != nil || *dst == 0 {
			return errors.New("want a similarity above 0 and at most 1, such as 0.8")
		}
		return nil
	}
}

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?$`)

func setSize(dst *int64) func(string) error {
	return func(s string) error {
		if m := sizePattern.FindStringSubmatch(strings.ToUpper(s)); m != nil {
			size, err := strconv.ParseFloat(m[1], 64)
			size = math.Ldexp(size, 10*slices.Index([]string{"", "K", "M", "G", "T"}, m[2]))
			if err == nil && 1 <= size && size < 1<<62 {
				*dst = int64(size)
				return nil
			}
		}
		return errors.New("want a size such as 500M or 4G")
	}
}

// parse sets the flags, which may stand anywhere before "--", and returns the files.
func (s *settings) parse(c *command, args []string) (files []string, err error) {
	set := s.flagSet(c)
	for len(args) > 0 {
		if err := set.Parse(args); errors.Is(err, flag.ErrHelp) {
			return nil, err
		} else if err != nil {
			return nil, usagef("%v", err)
		}
		rest := set.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			files = append(files, rest...)
			break
		}
		files, args = append(files, rest[0]), rest[1:]
	}
	if len(files) < c.minFiles || len(files) > c.maxFiles {
		return nil, usagef("%s takes %s, but got %s", c.name, c.arguments, count(len(files), "file"))
	}
	read := slices.Concat(files, s.against)
	if i := slices.Index(read, stdinName); i >= 0 && slices.Contains(read[i+1:], stdinName) {
		return nil, usagef("standard input (-) can be read only once")
	}
	return files, s.checkTogether()
}

// checkTogether refuses flags that contradict each other.
func (s *settings) checkTogether() error {
	describesCodes := s.reading.Bits != 0 || s.queryReading().Notation != 0
	describesTexts := s.shingle != 0 || s.signs || s.reading.Lines
	switch {
	case s.rival != "" && measures[s.rival].item == s.item():
		return usagef("%s and %s are two ways to compare %ss; give one of them", s.rival, s.by, s.item())
	case s.rival != "":
		return usagef("%s is for %ss and %s for %ss; give one of them", s.rival, measures[s.rival].item, s.by, s.item())
	case describesCodes && s.item() != codeItem:
		return usagef("%s compares %ss, so it takes neither -bits nor -notation, which are for codes", s.by, s.item())
	case describesTexts && s.item() != textItem:
		return usagef("-shingle, -signs and -lines are for texts, which need -jaccard")
	case s.json && s.csv:
		return usagef("-json and -csv are two forms of output; give one of them")
	}
	return nil
}

func (s *settings) needMeasure() error {
	if !s.bounded() {
		return usagef("-r is missing: give the most bits in which two codes may differ, as in -r 3, or a similarity, as in -tanimoto 0.7, -cosine 0.95 for vectors or -jaccard 0.8 for texts")
	}
	return nil
}

func (s *settings) queryReading() reader.Options {
	opts := s.reading
	opts.Column = cmp.Or(s.query.Column, opts.Column)
	opts.ID = cmp.Or(s.query.ID, opts.ID)
	opts.Notation = cmp.Or(s.query.Notation, opts.Notation)
	return opts
}
