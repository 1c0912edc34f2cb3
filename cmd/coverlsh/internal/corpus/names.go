package corpus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// rowNumbers is the value of Options.ID that asks for no labels.
const rowNumbers = "0"

func (o Options) column() string { return cmp.Or(o.Column, "text") }

// findName returns the place of a name, in another case if need be, or -1.
func findName(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// idNames are those of the fields that name a text, the surest first. Others that end
// in "id", such as "user_id", are as likely to name something that texts share.
var idNames = strings.Fields("id docid documentid textid uuid guid uid url uri path filepath file filename name key")

var nameJoints = strings.NewReplacer("_", "", "-", "", " ", "", "@", "")

// guessID returns the place of the likeliest id other than the text, or -1.
func guessID(names []string, textName string) int {
	best, bestRank := -1, len(idNames)
	for i, name := range names {
		if rank := slices.Index(idNames, nameJoints.Replace(strings.ToLower(name))); rank >= 0 && rank < bestRank && name != textName {
			best, bestRank = i, rank
		}
	}
	return best
}

// errNoField says that the field of a flag is not among those that are there.
func errNoField(flag, name string, names []string) error {
	const most = 20
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, text.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	if len(names) == 0 {
		return fmt.Errorf("there is no field %s, nor any other for %s to name", text.Quote(name), flag)
	}
	return fmt.Errorf("there is no field %s; the fields are %s (%s names the one to use)", text.Quote(name), strings.Join(quoted, ", "), flag)
}

func errNoID(name string) error {
	return fmt.Errorf("the id is missing from the field %s (-id 0 numbers the rows instead)", text.Quote(name))
}
