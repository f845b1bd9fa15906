package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Paths from the root of the repository.
const (
	page    = "docs/performance.md"
	readme  = "README.md"
	plotDir = "docs/performance"
	details = plotDir + "/tables.md"
)

// CheckDocs reports a missing file or region, before a run is spent on it.
func CheckDocs(root string) error {
	_, err := newResults().pages(root)
	return err
}

// WriteDocs rewrites the marked regions, the tables and the plots under root.
func (r *Results) WriteDocs(root string) error {
	files, err := r.pages(root)
	if err != nil {
		return err
	}
	for name, f := range r.figures() {
		if files[plotDir+"/"+name+".svg"], err = f.svg(); err != nil {
			return fmt.Errorf("drawing %s: %w", name, err)
		}
	}
	if err := os.MkdirAll(filepath.Join(root, plotDir), 0o755); err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// pages returns the new text of each Markdown file.
func (r *Results) pages(root string) (map[string]string, error) {
	files := map[string]string{details: r.details()}
	for name, sections := range map[string][]section{page: r.sections(), readme: {{"headline", r.headline()}}} {
		data, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			return nil, err
		}
		text := string(data)
		for _, s := range sections {
			if text, err = replaceRegion(text, s); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
		files[name] = text
	}
	return files, nil
}

// replaceRegion puts s between its markers, with the line endings of text.
func replaceRegion(text string, s section) (string, error) {
	begin, end := "<!-- compare:"+s.name+" -->", "<!-- /compare:"+s.name+" -->"
	before, rest, _ := strings.Cut(text, begin)
	_, after, found := strings.Cut(rest, end)
	if !found || strings.Contains(rest, begin) {
		return "", fmt.Errorf("need exactly one %s, followed by %s", begin, end)
	}
	body := "\n\n" + strings.TrimSpace(s.text) + "\n\n"
	if strings.Contains(text, "\r\n") {
		body = strings.ReplaceAll(body, "\n", "\r\n")
	}
	return before + begin + body + end + after, nil
}
