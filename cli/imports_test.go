package cli

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/healnode/healnode/"

// layers may import only themselves and those after them.
var layers = []string{"cli", "testnet", "daemon", "overlay", "healing", "protocol"}

// eachSource calls visit for every Go file of a layer but its tests.
func eachSource(t *testing.T, layer string, visit func(path string, file *ast.File, imports []string)) {
	t.Helper()
	files := 0
	err := filepath.WalkDir(filepath.Join("..", layer), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		var imports []string
		for _, spec := range file.Imports {
			imports = append(imports, strings.Trim(spec.Path.Value, `"`))
		}
		files++
		visit(path, file, imports)
		return nil
	})
	if err != nil || files == 0 {
		t.Fatalf("%s: %d files, %v", layer, files, err)
	}
}

func TestImportsPointDown(t *testing.T) {
	for i, layer := range layers {
		eachSource(t, layer, func(path string, _ *ast.File, imports []string) {
			for _, imported := range imports {
				rest, ours := strings.CutPrefix(imported, module)
				if top, _, _ := strings.Cut(rest, "/"); ours && !slices.Contains(layers[i:], top) {
					t.Errorf("%s imports %s", path, imported)
				}
			}
		})
	}
}

func TestTheCheckerSharesNoCodeWithWhatItJudges(t *testing.T) {
	eachSource(t, "testnet/check", func(path string, _ *ast.File, imports []string) {
		if slices.ContainsFunc(imports, func(imported string) bool { return strings.HasPrefix(imported, module) }) {
			t.Errorf("%s imports %v", path, imports)
		}
	})
}

func TestTheStateMachinesArePure(t *testing.T) {
	worldly := []string{"os", "net", "sync", "syscall", "context", "log", "crypto/rand", "math/rand", "github.com/libp2p"}
	// Of these packages only the types, and a seeded source, may be used.
	allowed := map[string][]string{
		"time": {"Duration", "Microsecond", "Millisecond", "Second", "Minute", "Hour"},
		"rand": {"Rand", "New", "NewPCG"},
	}
	for _, layer := range []string{"overlay", "healing"} {
		eachSource(t, layer, func(path string, file *ast.File, imports []string) {
			for _, imported := range imports {
				reaches := func(w string) bool { return imported == w || strings.HasPrefix(imported, w+"/") }
				healer := layer == "overlay" && strings.HasPrefix(imported, module+"healing/")
				if healer || imported != "math/rand/v2" && slices.ContainsFunc(worldly, reaches) {
					t.Errorf("%s imports %s", path, imported)
				}
			}
			for node := range ast.Preorder(file) {
				switch node := node.(type) {
				case *ast.GoStmt:
					t.Errorf("%s starts a goroutine", path)
				case *ast.SelectorExpr:
					if pkg, ok := node.X.(*ast.Ident); ok && allowed[pkg.Name] != nil && !slices.Contains(allowed[pkg.Name], node.Sel.Name) {
						t.Errorf("%s uses %s.%s", path, pkg.Name, node.Sel.Name)
					}
				}
			}
		})
	}
}
