import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { inRepository } from '../support/processes.ts'

const ROWS = [
  ['cli', 'testing'],
  ['index.ts', 'shiro.ts', 'environment.ts'],
  ['inspect'],
  ['config'],
  ['account'],
  ['sso', 'factors'],
  ['web'],
  ['subject'],
  ['login'],
  ['accounts'],
  ['session', 'realms'],
  ['authc', 'authz'],
  ['crypto', 'cache', 'ini'],
  ['support'],
  ['errors.ts'],
]

const sourceOf = (folder, file) => readFileSync(inRepository(`${folder}/${file}`), 'utf8')
const filesIn = (folder, ending) =>
  readdirSync(inRepository(folder), { recursive: true }).filter((file) => file.endsWith(ending))
const importsOf = (folder, file) =>
  [...sourceOf(folder, file).matchAll(/(?:from|import) \(?['"](\.[^'"]+)['"]/g)].map(([, path]) =>
    join(dirname(file), path),
  )

test('a folder imports only from the rows below it', () => {
  const partOf = (file) => file.split('/')[0].replace(/\.js$/, '.ts')
  const rowOf = (file) => ROWS.findIndex((row) => row.includes(partOf(file)))
  const files = filesIn('src', '.ts')
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([])
  const pairs = files.flatMap((file) => importsOf('src', file).map((imported) => [file, imported]))
  expect(pairs.length).toBeGreaterThan(500)
  const isLoaders = (file) => rowOf(file) === 1
  const upward = pairs.filter(
    ([a, b]) => partOf(a) !== partOf(b) && rowOf(b) <= rowOf(a) && !(isLoaders(a) && isLoaders(b)),
  )
  expect(upward).toEqual([])
})

test('no files import each other in a ring, types included', () => {
  const done = new Set()
  const cycles = []
  const visit = (file, path) => {
    if (path.includes(file)) return void cycles.push([...path.slice(path.indexOf(file)), file].join(' > '))
    if (done.has(file)) return
    for (const imported of importsOf('src', file)) visit(imported.replace(/\.js$/, '.ts'), [...path, file])
    done.add(file)
  }
  for (const file of filesIn('src', '.ts')) visit(file, [])
  expect([done.size > 100, cycles]).toEqual([true, []])
})

test('no declaration has `any`', () => {
  const withAny = filesIn('dist', '.d.ts').filter((file) =>
    /\bany\b/.test(sourceOf('dist', file).replace(/\/\*.*?\*\/|'[^'\n]*'|"[^"\n]*"/gs, '')),
  )
  expect(withAny).toEqual([])
})
