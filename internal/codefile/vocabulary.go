package codefile

import (
	"slices"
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

func isCodeName(name string) bool {
	switch word, alone := lastWord(name); word {
	case "fingerprint", "fingerprints", "pdq", "descriptor", "hex":
		return true
	case "value":
		return strings.Contains(strings.ToLower(name), "hash")
	case "code", "codes", "fp":
		return alone // not "country code"
	default:
		return strings.HasSuffix(word, "hash") || strings.HasSuffix(word, "hashes")
	}
}

const topRank = 4

// idRank says how surely a name is that of an id column; 0 is not at all.
func idRank(name string) int {
	switch word, alone := lastWord(name); word {
	case "id", "ids", "uuid", "guid", "uid", "rowid", "docid", "oid", "pk":
		if alone {
			return topRank
		}
		return 2
	case "path", "filepath", "file", "filename", "name", "url", "uri":
		return 3
	case "label", "key", "title", "image", "photo", "document", "doc":
		return 1
	}
	return 0
}

func isTimeName(name string) bool {
	word, _ := lastWord(name)
	return slices.Contains([]string{"time", "timestamp", "ts", "date", "datetime", "at", "mtime", "ctime", "created", "modified",
		"epoch", "ns", "nanos", "us", "micros"}, word)
}

// isChecksumName recognizes the digests that are kept beside a perceptual hash.
func isChecksumName(name string) bool {
	word, _ := lastWord(name) // without its digits
	return slices.Contains([]string{"md", "sha", "crc", "sum", "checksum", "etag"}, word)
}

func isKnownName(name string) bool { return isCodeName(name) || idRank(name) > 0 || isTimeName(name) }
