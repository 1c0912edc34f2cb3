package main

import (
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

// trickyIDs returns every id of up to three pieces, which are those that escapes are made of or made for.
func trickyIDs() map[string]bool {
	pieces := []string{"", `\`, "r", "\r", "\n", "n", "\t", `"`, "'", "=", ",", " ", "escaped:", "\x1b", "x1b", "\u202e", "u202e", "\u0085",
		"\x85", "\xe9", "xe9", "\xe8", "é", "\ufffd", "udce9", "\xed\xb3\xa9", "\xed\xa0\xbd", "\xed\xb1\x8d", "👍", "\U0001f4e9"}
	ids := map[string]bool{}
	for _, a := range pieces {
		for _, b := range pieces {
			for _, c := range pieces {
				ids[a+b+c] = true
			}
		}
	}
	return ids
}

var jsonCharacter = regexp.MustCompile(`\\u....|\\.|.`)

// codeUnits returns the UTF-16 of a JSON string, as JavaScript reads it. encoding/json would
// make all halves of surrogate pairs alike.
func codeUnits(t *testing.T, content string) string {
	var units []uint16
	for _, character := range jsonCharacter.FindAllString(content, -1) {
		if digits, ok := strings.CutPrefix(character, `\u`); ok {
			unit, err := strconv.ParseUint(digits, 16, 16)
			if err != nil {
				t.Fatal(err)
			}
			units = append(units, uint16(unit))
			continue
		}
		if err := json.Unmarshal([]byte(`"`+character+`"`), &character); err != nil {
			t.Fatal(err)
		}
		units = append(units, utf16.Encode([]rune(character))...)
	}
	return littleEndian(units)
}

func littleEndian(units []uint16) string {
	var b []byte
	for _, unit := range units {
		b = binary.LittleEndian.AppendUint16(b, unit)
	}
	return string(b)
}

func TestDifferentIDsStayDifferent(t *testing.T) {
	for name, output := range map[string]struct {
		write func(id []byte) []byte
		read  func(field string) string
	}{
		"TSV": {
			func(id []byte) []byte { return appendEscaped(nil, id, forTSV) },
			func(field string) string { return field },
		},
		"JSON": {
			func(id []byte) []byte { return appendEscaped(nil, id, forJSON) },
			func(field string) string { return codeUnits(t, field) },
		},
		"CSV": {
			func(id []byte) []byte { return appendCell(nil, id) },
			func(field string) string {
				row, err := csv.NewReader(strings.NewReader(field + ",1\n")).Read()
				if err != nil || len(row) != 2 {
					t.Fatalf("%q is read as %q, %v", field, row, err)
				}
				return row[0]
			},
		},
	} {
		owners := map[string]string{}
		for id := range trickyIDs() {
			field := string(output.write([]byte(id)))
			if !utf8.ValidString(field) || strings.ContainsAny(field, "\r\x1b\u0085\u202e") {
				t.Fatalf("%s writes %q as %q", name, id, field)
			}
			value := output.read(field)
			if other, taken := owners[value]; taken {
				t.Fatalf("%s writes both %q and %q as %s", name, id, other, field)
			}
			owners[value] = id
		}
	}
}

func TestHalvesOfSurrogatePairsStayInIDs(t *testing.T) {
	const rest = `,"hash":"c3d1e0f08c1e3f27","text":"some words\ud83d"}` + "\n"
	wide := utf16.Encode([]rune("\ufeffid,hash,text\ncaf?,c3d1e0f08c1e3f27,some words\nx!,c3d1e0f08c1e3f27,some words\n"))
	for i, unit := range wide {
		if half, ok := map[uint16]uint16{'?': 0xdce9, '!': 0xd820}[unit]; ok {
			wide[i] = half
		}
	}
	inFolder(t, map[string]string{"json": `{"id":"caf\udce9"` + rest + `{"id":"x\ud820"` + rest, "wide": littleEndian(wide)})
	for _, file := range []string{"json", "wide"} {
		expect(t, "pairs -r 0 "+file, `caf\xe9`+"\t"+`x\xed\xa0\xa0`+"\t0\n")
		expect(t, "pairs -r 0 -csv "+file, "a,b,distance\n"+`'escaped:caf\xe9,'escaped:x\xed\xa0\xa0,0`+"\n")
		expect(t, "pairs -jaccard 1 -json "+file, `{"a":"caf\udce9","b":"x\ud820","similarity":1}`+"\n")
		expect(t, "build -r 0 -o saved "+file, "")
		expect(t, "pairs -r 0 -json saved", `{"a":"caf\udce9","b":"x\ud820","distance":0}`+"\n")
	}
}
