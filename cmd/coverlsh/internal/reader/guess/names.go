package guess

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// lastWord returns the last word of a name such as "File name", "image_id" or
// "imageId", in lower case, and whether it is the only one.
func lastWord(name string) (word string, alone bool) {
	runes := []rune(strings.TrimFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }))
	start := len(runes)
	for start > 0 && unicode.IsLetter(runes[start-1]) {
		if start--; start > 0 && unicode.IsUpper(runes[start]) && unicode.IsLower(runes[start-1]) {
			break
		}
	}
	return strings.ToLower(string(runes[start:])), start == 0
}

// A meaning is what a column's name says of it.
type meaning uint8

// The meanings. Those from aLabel on name a row, each more surely than the last.
const (
	unknown meaning = iota
	aCode
	aChecksum // such as is kept beside a perceptual hash
	aTime
	aMeasure // a count, a size or a class: it describes a row
	aLabel
	aKindOfID
	aPath
	theID
)

// vocabulary gives the meaning of a name by its last word, and where it differs,
// of that word alone.
var vocabulary = []struct {
	words       string
	last, alone meaning
}{
	{"fingerprint fingerprints pdq descriptor hex", aCode, aCode},
	{"code codes fp", unknown, aCode}, // not "country code"
	{"md sha crc sum checksum etag", aChecksum, aChecksum},
	{"time timestamp ts date datetime at mtime ctime created modified epoch ns nanos us micros", aTime, aTime},
	{"size bytes count length len width height offset inode quality score distance duration seconds weight year total " +
		"kind type class category group cluster status format algorithm method version active activity outcome", aMeasure, aMeasure},
	{"label key title image photo document doc", aLabel, aLabel},
	{"id ids uuid guid uid rowid docid oid pk", aKindOfID, theID},
	{"path filepath file filename name url uri", aPath, aPath},
}

var meanings = func() map[string][2]meaning {
	m := map[string][2]meaning{}
	for _, entry := range vocabulary {
		for word := range strings.FieldsSeq(entry.words) {
			m[word] = [2]meaning{entry.last, entry.alone}
		}
	}
	return m
}()

var checksumName = regexp.MustCompile(`(?i)(md5|sha[-_]?\d+|crc\d*)[-_ ]?hash$`)

func meaningOf(name string) meaning {
	switch word, alone := lastWord(name); {
	case word == "hash" && checksumName.MatchString(name):
		return aChecksum
	case strings.HasSuffix(word, "hash"), strings.HasSuffix(word, "hashes"),
		word == "value" && strings.Contains(strings.ToLower(name), "hash"):
		return aCode
	case alone:
		return meanings[word][1]
	default:
		return meanings[word][0]
	}
}

func (m meaning) namesRows() bool { return m >= aLabel }

// isKnownName reports whether a name vouches for a header.
func isKnownName(name string) bool {
	m := meaningOf(name)
	return m == aCode || m == aTime || m.namesRows()
}

// isComplaint recognizes what a script writes in place of a hash, such as
// "not-a-hash" or "no hash", which ends like the name of a column.
func isComplaint(name string) bool { return meaningOf(name) == aCode && complaint.MatchString(name) }

var complaint = regexp.MustCompile(`(?i)(^|[^a-z])(no|not|bad|invalid|error|failed|cannot)[^a-z]`)

// isFieldName tells the key of a JSON record, such as "id" or "phash64", from the
// name of a thing, such as "file1" or "my.hash".
func isFieldName(key []byte) bool {
	name := strings.TrimSuffix(string(key), "64")
	return !strings.ContainsAny(name, "./ 0123456789") && (meaningOf(name) == aCode || meaningOf(name) > aLabel)
}

// isPath reports whether a value ends in a file extension and has no space.
func isPath(s []byte) bool {
	dot := bytes.LastIndexByte(s, '.')
	return dot > 0 && dot < len(s)-1 && dot >= len(s)-5 && bytes.IndexByte(s, ' ') < 0
}

var numberedName = regexp.MustCompile(`^(.*?)(\d{1,9})(\W?)$`)

// A family is a run of names such as bit0, bit1, bit2: one stem, and numbers
// that rise, count down or are sorted as text.
type family struct {
	first, last int
	unordered   bool // as in bit1, bit10, bit2
}

// families returns those of at least fewestBits names.
func families(names []string) (found []family) {
	f, stem, number := family{}, "", -1
	for i, name := range append(slices.Clip(names), "") {
		s, n := "", -1
		if m := numberedName.FindStringSubmatch(name); m != nil {
			s = m[1] + m[3]
			n, _ = strconv.Atoi(m[2]) // nine digits fit
		}
		if s != stem || n < 0 || number < 0 || n <= number && name <= names[i-1] && (s == "" || n != number-1) {
			if f.last = i - 1; i-f.first >= fewestBits {
				found = append(found, f)
			}
			f = family{first: i}
		} else if n < number-1 {
			f.unordered = true
		}
		stem, number = s, n
	}
	return found
}
