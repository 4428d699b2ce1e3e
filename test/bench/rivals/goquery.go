// A bare loop: it fetches the listings, reads the CSS fields, and writes them. No links, robots.txt, queue or resume.
// Arguments: the site, how many, fields as JSON, and the output file.
package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/PuerkitoBio/goquery"
	"github.com/andybalholm/cascadia"
	"golang.org/x/net/html"
)

type field struct {
	selector  cascadia.Selector
	attribute string
}

func (f field) first(page *goquery.Document) interface{} {
	for _, node := range page.FindMatcher(f.selector).Nodes {
		for _, attribute := range node.Attr {
			if attribute.Key == f.attribute {
				return attribute.Val
			}
		}
		for child := node.FirstChild; child != nil && f.attribute == ""; child = child.NextSibling {
			if child.Type == html.TextNode {
				return child.Data
			}
		}
	}
	return nil
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func main() {
	count, err := strconv.Atoi(os.Args[2])
	must(err)
	given, fields := map[string]string{}, map[string]field{}
	must(json.Unmarshal([]byte(os.Args[3]), &given))
	for name, css := range given {
		selector, ending, _ := strings.Cut(css, "::")
		attribute := strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(ending, "text"), "attr("), ")")
		fields[name] = field{cascadia.MustCompile(selector), attribute}
	}
	file, err := os.Create(os.Args[4])
	must(err)
	client := http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 32}}
	urls := make(chan string)
	var workers sync.WaitGroup
	for n := 0; n < 32; n++ {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for url := range urls {
				response, err := client.Get(url)
				must(err)
				page, err := goquery.NewDocumentFromResponse(response)
				must(err)
				item := map[string]interface{}{"url": url}
				for name, f := range fields {
					item[name] = f.first(page)
				}
				must(json.NewEncoder(file).Encode(item))
			}
		}()
	}
	for id := 1; id <= count; id++ {
		urls <- fmt.Sprintf("%s/ad/%d", os.Args[1], id)
	}
	close(urls)
	workers.Wait()
}
