package corpus

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// preamble matches the spaces and comments before JSON.
const preamble = `\A(\s*(#|//|\x60{3})[^\r\n]*[\r\n])*\s*`

var (
	// A header may start with a bracket too, as in "[id],[text]".
	jsonStart = regexp.MustCompile(preamble + `(\{|\[\s*[{\["\]])`)
	// Values span lines in an array, and as jq prints them.
	spanningStart = regexp.MustCompile(preamble + `(\[|\{[ \t]*[\r\n])`)
)

func isJSON(head []byte) bool { return jsonStart.Match(head) }

// isComment also recognizes the fence round JSON that was copied from Markdown.
func isComment(data []byte) bool {
	return bytes.HasPrefix(data, []byte("#")) || bytes.HasPrefix(data, []byte("//")) || bytes.HasPrefix(data, []byte("```"))
}

// binarySample is how far isBinary looks for a NUL.
const binarySample = 8 << 10

// isBinary judges UTF-8 or an 8-bit encoding by its start. In compressed data one
// byte in ten is a control character that text has no use for.
func isBinary(data []byte) bool {
	const textShare = 32
	head, controls := data[:min(len(data), binarySample)], 0
	for _, c := range head[:min(len(head), text.SniffSize)] {
		if c < '\b' || '\r' < c && c < ' ' && c != '\x1a' && c != '\x1b' {
			controls++
		}
	}
	return controls*textShare > min(len(head), text.SniffSize) || bytes.IndexByte(head, 0) >= 0 || bytes.HasPrefix(head, []byte("%PDF-"))
}

// refuseForeign is text.RefuseForeign, with a suggestion that suits texts.
func refuseForeign(head []byte) error {
	if err := text.RefuseForeign(head, "", "coverlsh pairs -r 3 -"); err != nil {
		return errors.New(strings.Replace(err.Error(), "-r 3", "-jaccard 0.8", 1))
	}
	return nil
}
