package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A specimen is an item that is made of small numbers, which a subject spells and compares.
type specimen []int

// A subject is a measure, with a reference that shares no code with the command.
type subject struct {
	flag, field  string
	bound        float64
	size, values int                         // of a specimen
	value        func(s specimen) string     // in JSON
	closeness    func(x, y specimen) float64 // the similarity, or the negated distance
}

var subjects = []subject{
	{"-r", "hash", 5, 64, 2, specimen.hex, func(x, y specimen) float64 { return -float64(bits.OnesCount64(x.word() ^ y.word())) }},
	{"-tanimoto", "hash", 0.85, 64, 2, specimen.hex, func(x, y specimen) float64 {
		return float64(bits.OnesCount64(x.word()&y.word())) / float64(bits.OnesCount64(x.word()|y.word()))
	}},
	{"-cosine", "embedding", 0.9001, 47, 9, specimen.vector, func(x, y specimen) float64 {
		return x.dot(y) / math.Sqrt(x.dot(x)*y.dot(y))
	}},
	{"-jaccard", "text", 0.7, 90, 1000, specimen.text, specimen.jaccard},
}

func (s specimen) word() (word uint64) {
	for i, bit := range s {
		word |= uint64(bit) << i
	}
	return word
}

func (s specimen) hex() string { return fmt.Sprintf(`"%016x"`, s.word()) }

func coordinate(value int) float64 { return float64(value) - 4.25 }

func (s specimen) vector() string {
	var values []string
	for _, v := range s {
		values = append(values, fmt.Sprint(coordinate(v)))
	}
	return "[" + strings.Join(values, ",") + "]"
}

func (s specimen) dot(other specimen) (sum float64) {
	for i := range s {
		sum += coordinate(s[i]) * coordinate(other[i])
	}
	return sum
}

func (s specimen) text() string { return `"` + strings.Trim(fmt.Sprint([]int(s)), "[]") + `."` }

func (s specimen) shingles() []int {
	var all []int
	for i := range len(s) - 2 {
		all = append(all, (s[i]*1000+s[i+1])*1000+s[i+2])
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (s specimen) jaccard(other specimen) float64 {
	x, y := s.shingles(), other.shingles()
	both := 0
	for _, shingle := range x {
		if _, found := slices.BinarySearch(y, shingle); found {
			both++
		}
	}
	return float64(both) / float64(len(x)+len(y)-both)
}

// A population is specimens, with the closeness of every two.
type population struct {
	subject
	all       []specimen
	closeness [][]float64
}

// populate makes n specimens, most by a small step from an earlier one, so that they form chains.
func (s subject) populate(n int) *population {
	rng := rand.New(rand.NewPCG(3, 4))
	p := &population{subject: s}
	for i := range n {
		next := make(specimen, s.size)
		changes := 20 * s.size
		if i > 0 && rng.IntN(8) > 0 {
			copy(next, p.all[rng.IntN(i)])
			changes = rng.IntN(9)
		}
		for range changes {
			next[rng.IntN(s.size)] = rng.IntN(s.values)
		}
		p.all = append(p.all, next)
		p.closeness = append(p.closeness, make([]float64, n))
		for j, other := range p.all {
			p.closeness[i][j] = s.closeness(next, other)
			p.closeness[j][i] = p.closeness[i][j]
		}
	}
	return p
}

func (p *population) flags() string {
	return fmt.Sprint(" ", p.flag, " ", p.bound, " ")
}

func (p *population) match(i, j int) bool {
	if p.flag == "-r" {
		return -p.closeness[i][j] <= p.bound
	}
	return p.closeness[i][j] >= p.bound
}

// file returns some specimens as JSON Lines, whose ids are n0, n1 and so on.
func (p *population) file(members []int) string {
	var text strings.Builder
	for _, i := range members {
		fmt.Fprintf(&text, `{"id": "n%d",  "%s":%s, "note":null}`+"\r\n", i, p.field, p.value(p.all[i]))
	}
	return text.String()
}

// matches runs a command, checks that each row is a match with its true score, and returns the
// specimens that the rows name.
func (p *population) matches(t *testing.T, line string) (rows [][2]int, stderr string) {
	t.Helper()
	got := execute(t, "", line)
	if got.code != 0 {
		t.Fatalf("%s: %+v", line, got)
	}
	for row := range strings.Lines(got.stdout) {
		var a, b string
		var score float64
		if _, err := fmt.Sscan(row, &a, &b, &score); err != nil {
			t.Fatalf("%s: %q: %v", line, row, err)
		}
		i, j := specimenOf(t, a), specimenOf(t, b)
		if want := math.Abs(p.closeness[i][j]); !p.match(i, j) || math.Abs(score-want) > 1e-6 {
			t.Fatalf("%s: printed %q, whose score is %v", line, row, want)
		}
		rows = append(rows, [2]int{i, j})
	}
	return rows, got.stderr
}

func specimenOf(t *testing.T, id string) int {
	i, err := strconv.Atoi(id[strings.LastIndex(id, "n")+1:])
	if err != nil {
		t.Fatal(err)
	}
	return i
}

// filter is the naive dedupe.
func (p *population) filter(members, against []int) (kept, dropped []int) {
	for _, i := range members {
		matches := func(j int) bool { return p.match(i, j) }
		if slices.ContainsFunc(against, matches) || slices.ContainsFunc(kept, matches) {
			dropped = append(dropped, i)
		} else {
			kept = append(kept, i)
		}
	}
	return kept, dropped
}

func span(start, end int) (numbers []int) {
	for i := start; i < end; i++ {
		numbers = append(numbers, i)
	}
	return numbers
}

// forEachMeasure runs a test in a folder whose file "in" has the first members of a population,
// and whose file "other" has the rest.
func forEachMeasure(t *testing.T, test func(t *testing.T, p *population, members, others []int)) {
	for _, s := range subjects {
		t.Run(s.flag[1:], func(t *testing.T) {
			const n, firstOther = 120, 100
			p := s.populate(n)
			members, others := span(0, firstOther), span(firstOther, n)
			inFolder(t, map[string]string{"in": p.file(members), "other": p.file(others)})
			test(t, p, members, others)
		})
	}
}

func TestDedupeAgainstANaiveFilter(t *testing.T) {
	forEachMeasure(t, func(t *testing.T, p *population, members, others []int) {
		p.checkDedupe(t, "", members, nil)
		p.checkDedupe(t, "-workers 1", members, nil)
		p.checkDedupe(t, "-against other", members, others)
		writeFile(t, "half", p.file(others[:10]))
		writeFile(t, "rest", p.file(others[10:]))
		p.checkDedupe(t, "-against half -against rest", members, others)
		if p.flag != "-jaccard" {
			expect(t, "build -o saved other"+p.flags(), "")
			p.checkDedupe(t, "-against saved", members, others)
		}
	})
}

func (p *population) checkDedupe(t *testing.T, flags string, members, against []int) {
	kept, dropped := p.filter(members, against)
	if len(kept) < 10 || len(dropped) < 10 {
		t.Fatalf("the population is dull: it keeps %d and drops %d", len(kept), len(dropped))
	}
	rows, stderr := p.matches(t, "dedupe in -o out"+p.flags()+flags)
	var printed []int
	for _, row := range rows {
		printed = append(printed, row[0])
		keptBefore := slices.Contains(kept, row[1]) && row[1] < row[0]
		if !keptBefore && !slices.Contains(against, row[1]) {
			t.Errorf("%s: n%d was dropped for n%d, which is not kept", flags, row[0], row[1])
		}
	}
	if !slices.Equal(printed, dropped) {
		t.Errorf("%s: dropped %v, want %v", flags, printed, dropped)
	}
	if got, want := readFile(t, "out"), p.file(kept); got != want {
		t.Errorf("%s: OUT has\n%.300q\nwant\n%.300q", flags, got, want)
	}
	if count := fmt.Sprintf("dropped %d of %d ", len(dropped), len(members)); !strings.Contains(stderr, count) || strings.Contains(stderr, "warning") {
		t.Errorf("%s: standard error has %q, want %q alone", flags, stderr, count)
	}
	if again, _ := p.matches(t, "dedupe out"+p.flags()+flags); len(again) > 0 {
		t.Errorf("%s: a second dedupe dropped %v", flags, again)
	}
}

func TestEveryMeasureAgainstAScan(t *testing.T) {
	forEachMeasure(t, func(t *testing.T, p *population, members, others []int) {
		var pairs [][2]int
		for _, i := range members {
			for _, j := range members[i+1:] {
				if p.match(i, j) {
					pairs = append(pairs, [2]int{i, j})
				}
			}
		}
		if got, _ := p.matches(t, "pairs in"+p.flags()); !slices.Equal(got, pairs) {
			t.Errorf("pairs: got %v, want %v", got, pairs)
		}

		bases := []string{"in"}
		if p.flag != "-jaccard" {
			writeFile(t, "half", p.file(members[:50]))
			writeFile(t, "rest", p.file(members[50:]))
			expect(t, "build -o saved half"+p.flags(), "")
			expect(t, "add saved rest", "")
			bases = append(bases, "saved")
		}
		for _, base := range bases {
			p.checkSearch(t, "search "+base+" other"+p.flags(), len(members), members, others)
			p.checkSearch(t, "search -k 2 "+base+" other"+p.flags(), 2, members, others)
		}
	})
}

// checkSearch compares the closeness of the matches in turn, as rounding may order equal ones either way.
func (p *population) checkSearch(t *testing.T, line string, k int, base, queries []int) {
	rows, _ := p.matches(t, line)
	for _, query := range queries {
		var want []float64
		for _, i := range base {
			if p.match(query, i) {
				want = append(want, p.closeness[query][i])
			}
		}
		slices.Sort(want)
		slices.Reverse(want)
		for _, closeness := range want[:min(k, len(want))] {
			if len(rows) == 0 || rows[0][0] != query || math.Abs(p.closeness[query][rows[0][1]]-closeness) > 1e-6 {
				t.Fatalf("%s: n%d lacks a match at %v before %v", line, query, closeness, rows)
			}
			rows = rows[1:]
		}
	}
	if len(rows) > 0 {
		t.Errorf("%s: too many rows: %v", line, rows)
	}
}

func TestDuplicatesWarnsOfChains(t *testing.T) {
	forEachMeasure(t, func(t *testing.T, p *population, members, _ []int) {
		first := map[int]int{}
		unmatched := 0
		for row := range strings.Lines(execute(t, "", "clusters -json in"+p.flags()).stdout) {
			var member struct {
				Cluster int
				ID      string
			}
			if err := json.Unmarshal([]byte(row), &member); err != nil {
				t.Fatal(err)
			}
			i := specimenOf(t, member.ID)
			if leader, found := first[member.Cluster]; !found {
				first[member.Cluster] = i
			} else if !p.match(leader, i) {
				unmatched++
			}
		}
		got := execute(t, "", "clusters -duplicates in"+p.flags())
		if !strings.Contains(got.stderr, fmt.Sprintf(" has %d ", unmatched)) || !strings.Contains(got.stderr, "coverlsh dedupe") {
			t.Errorf("got %q, want a warning of %d", got.stderr, unmatched)
		}
		writeFile(t, "twins", p.file(members[:1])+strings.Replace(p.file(members[:1]), "n0", "twin", 1))
		expect(t, "clusters -duplicates twins"+p.flags(), "0\ttwin\n")
	})
}
