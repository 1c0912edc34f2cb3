package reader

import (
	"bytes"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A message in a chat has what was said, what was sent with it, and notes such as its role, time
// and id. The notes are no part of the text: they differ among copies, and agree among strangers.
var (
	saidKeys = []string{"content", "text", "value"}
	// sentWords are parts of keys, as in "tool_calls" and "reasoning_content".
	sentWords = []string{"call", "tool", "argument", "image", "audio", "video", "file", "attach", "reasoning", "thinking", "refusal"}
)

func isSaid(key []byte) bool {
	return slices.ContainsFunc(saidKeys, func(said string) bool { return bytes.EqualFold(key, []byte(said)) })
}

func isSent(key []byte) bool {
	key = bytes.ToLower(key)
	return !bytes.HasSuffix(key, []byte("call_id")) &&
		slices.ContainsFunc(sentWords, func(word string) bool { return bytes.Contains(key, []byte(word)) })
}

func isMessage(f value.Field) bool {
	for key, member := range records.Members(f) {
		if key == nil {
			break
		}
		if isSaid(key) && member.Text != nil {
			return true
		}
	}
	return false
}

// appendMessages appends the values in a field, each on a line, but for the notes of messages.
func appendMessages(dst []byte, f value.Field) []byte {
	if f.Kind != value.Nested {
		return appendValues(dst, f)
	}
	hasNotes := isMessage(f)
	for key, member := range records.Members(f) {
		switch {
		case key == nil, isSaid(key), !hasNotes && bytes.HasPrefix(member.Text, []byte("[")):
			dst = appendMessages(dst, member)
		case !hasNotes, isSent(key):
			dst = appendValues(dst, member)
		}
	}
	return dst
}

// appendValues appends all the values in a field, each on a line.
func appendValues(dst []byte, f value.Field) []byte {
	if f.Kind != value.Nested && f.Text != nil {
		return append(append(dst, f.Text...), '\n')
	}
	for _, member := range records.Members(f) {
		dst = appendValues(dst, member)
	}
	return dst
}
