import { readFileSync } from 'node:fs'

/** Answers recorded from Apache Shiro. */
export const recorded = (name) =>
  JSON.parse(readFileSync(new URL(`../conformance/${name}.json`, import.meta.url), 'utf8'))
