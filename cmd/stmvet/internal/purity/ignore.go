package purity

import (
	"go/ast"
	"go/token"
	"strings"

	"golang.org/x/tools/go/analysis"
)

type line struct {
	file   *token.File
	number int
}

func (c *checker) lineOf(pos token.Pos) line {
	file := c.pass.Fset.File(pos)
	return line{file, file.PositionFor(pos, false).Line}
}

// readIgnores finds the silenced lines. A directive after code covers its own
// line, and one that stands alone covers the line below its comment group.
func (c *checker) readIgnores(files []*ast.File) {
	c.ignored = map[line]bool{}
	for _, f := range files {
		for _, group := range f.Comments {
			for _, comment := range group.List {
				words := strings.Fields(strings.TrimPrefix(comment.Text, "//"))
				if len(words) == 0 || words[0] != "stmvet:ignore" {
					continue
				}
				if len(words) == 1 || words[1] == "//" {
					c.found = append(c.found, analysis.Diagnostic{
						Pos:      comment.Pos(),
						Category: "ignore",
						Message:  "stmvet:ignore needs a reason: say after it why the line is safe",
					})
				}
				target := c.lineOf(comment.Pos())
				if !c.hasCode(f, target) {
					target.number = c.lineOf(group.End()).number + 1
				}
				c.ignored[target] = true
			}
		}
	}
}

func (c *checker) hasCode(f *ast.File, l line) bool {
	for n := range ast.Preorder(f) {
		switch n.(type) {
		case *ast.Comment, *ast.CommentGroup:
		default:
			if n.Pos().IsValid() && (c.lineOf(n.Pos()) == l || c.lineOf(n.End()-1) == l) {
				return true
			}
		}
	}
	return false
}
