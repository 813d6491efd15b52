import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { CLASS_NAMES, entryNamed } from '../../src/config/class-table.ts'
import { ObjectGraph } from '../../src/config/object-graph.ts'
import { inRepository } from '../support/processes.ts'

const ENTRIES = {
  'express-shiro': 'index',
  'express-shiro/crypto': 'crypto/index',
  'express-shiro/plugin': 'plugin/index',
  'express-shiro/testing': 'testing/index',
}
const declared = (file) => readFileSync(inRepository(`dist/${file}`), 'utf8').replace(/\/\*.*?\*\//gs, '')
const declarations = readdirSync(inRepository('dist'), { recursive: true })
  .filter((file) => file.endsWith('.d.ts'))
  .map(declared)
  .join('\n')

function membersOf(name) {
  const [, bases = '', body = ''] =
    new RegExp(
      `^(?:export )?(?:declare )?(?:abstract )?(?:class|interface) ${name}\\b([^{]*)\\{\\n(.*?)^\\}`,
      'ms',
    ).exec(declarations) ?? []
  const own = [
    ...body.matchAll(
      /^ {4}(?!private|constructor|readonly \[)(?:(?:static|abstract|readonly|protected|get|set) )*(\w+)/gm,
    ),
  ].map(([, member]) => member)
  const parents = /extends ([\w, ]+?)(?: implements|<|\s*$)/.exec(bases)?.[1].split(', ') ?? []
  return [...new Set([...own, ...parents.flatMap(membersOf)])].sort()
}

function exportsOf(file) {
  const text = declared(`${file}.d.ts`)
  const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(
    ([, names]) => names.match(/\w+(?=\s*(?:,|$))/g) ?? [],
  )
  const direct = [...text.matchAll(/^export (?:declare |\* )?(?:abstract )?[a-z]+ (\w+)/gm)].map(([, name]) => name)
  return [...listed, ...direct].sort()
}

/** None for a class that is known only to be refused with advice. */
function instancesOf(name) {
  try {
    return [new (entryNamed(name).type)()]
  } catch {
    return []
  }
}

function publicNames() {
  const line = (name, members) => `  ${name}${members.length > 0 ? `: ${members.join(' ')}` : ''}`
  const lines = Object.entries(ENTRIES).flatMap(([entry, file]) => [
    entry,
    ...exportsOf(file).map((name) => line(name, membersOf(name))),
  ])
  const propertiesOf = (object) =>
    Object.keys(object)
      .filter((name) => name[0] !== '_')
      .sort()
  lines.push(
    'objects in [main]',
    ...[...new ObjectGraph({}, false).definitions.values()].map(({ name, object }) => line(name, propertiesOf(object))),
  )
  lines.push(
    'classes in [main]',
    ...CLASS_NAMES.toSorted().flatMap((name) => instancesOf(name).map((object) => line(name, propertiesOf(object)))),
  )
  lines.push('error codes', ...[...new Set(declarations.match(/ERR_SHIRO_\w+/g))].sort().map((code) => line(code, [])))
  return lines
}

/** One entry for each name and each of its members, under its heading. */
function flatten(lines) {
  let heading
  return lines.filter(Boolean).flatMap((line) => {
    if (line[0] !== ' ') heading = line
    const [name, ...members] = line.trim().split(/:? /)
    return line[0] === ' '
      ? [name, ...members.map((member) => `${name}.${member}`)].map((it) => `${heading}: ${it}`)
      : []
  })
}

// Programs and files rely on every line of these, one for each release. Never change or remove one.
test.each(['public-names.txt', 'public-names-2.txt'])('every name in %s is still public', (file) => {
  const present = new Set(flatten(publicNames()))
  const released = flatten(readFileSync(new URL(file, import.meta.url), 'utf8').split('\n'))
  expect([released.length > 1000, released.filter((name) => !present.has(name))]).toEqual([true, []])
})

// What is released is kept for good. After a change that is meant, run this file with `vitest -u`.
test('no name has come or gone unnoticed', async () => {
  await expect(`${publicNames().join('\n')}\n`).toMatchFileSnapshot('public-names-present.txt')
})

test.each(Object.entries(ENTRIES))('those names include all that %s exports at run time', async (entry, file) => {
  expect(exportsOf(file)).toEqual(expect.arrayContaining(Object.keys(await import(entry))))
})
