# Arguments: start URL, fields as JSON, output file, and "durable" to keep a JOBDIR.
import json
import sys

import scrapy
from scrapy.crawler import CrawlerProcess

start, fields, output, mode = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3], sys.argv[4]


class Bench(scrapy.Spider):
    name = "bench"
    start_urls = [start]

    def parse(self, response):
        for href in response.css("a::attr(href)").getall():
            yield response.follow(href, self.item if "/ad/" in href else self.parse)

    def item(self, response):
        select = response.xpath if fields["title"].startswith("/") else response.css
        yield {**{name: select(query).get() for name, query in fields.items()}, "url": response.url}


# Everything that the job does not need is off.
process = CrawlerProcess({
    "CONCURRENT_REQUESTS": 32,
    "CONCURRENT_REQUESTS_PER_DOMAIN": 32,
    "LOG_LEVEL": "ERROR",
    "COOKIES_ENABLED": False,
    "REFERER_ENABLED": False,
    "METAREFRESH_ENABLED": False,
    "TELNETCONSOLE_ENABLED": False,
    "MEMUSAGE_ENABLED": False,
    "REQUEST_FINGERPRINTER_IMPLEMENTATION": "2.7",
    "FEEDS": {output: {"format": "jsonlines", "overwrite": False}},
    "JOBDIR": "job" if mode == "durable" else None,
})
process.crawl(Bench)
process.start()
