import { parseIni } from 'express-shiro'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { load, outcome } from '../support/config.ts'

const CLEAN = `# note
[main]
authc.loginUrl = /sign in

[users]
zoë = clé, team lead, \\
  admin
[urls]
GET /a/** = authc, roles[team lead]
`

const FORMS = {
  'a byte-order mark': Buffer.from(`\ufeff${CLEAN}`),
  'two files joined, each with a mark': Buffer.from(`\ufeff${CLEAN.replace('[users]', '\ufeff[users]')}`),
  ...Object.fromEntries(
    ['utf16le', 'utf16be', 'utf32le', 'utf32be'].flatMap((encoding) => [
      [`${encoding} with a mark`, iconv.encode(CLEAN, encoding, { addBOM: true })],
      [`${encoding} without one`, iconv.encode(CLEAN, encoding)],
    ]),
  ),
  'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
  'a GBK comment that ends in a backslash byte': Buffer.concat([
    iconv.encode('# 用户乗', 'gbk'),
    Buffer.from(CLEAN.slice(6)),
  ]),
  'a GBK comment after a header': Buffer.concat([
    Buffer.from('\n[main] ; '),
    iconv.encode('配置', 'gbk'),
    Buffer.from(CLEAN.slice(13)),
  ]),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  CR: CLEAN.replaceAll('\n', '\r'),
  'no last line end': CLEAN.trimEnd(),
  "DOS's end-of-file mark": `${CLEAN}\x1a`,
  'no-break spaces': CLEAN.replaceAll(' ', '\u00a0'),
  'wide spaces': CLEAN.replaceAll(' ', '\u3000'),
  'indented and padded lines': CLEAN.replace(/^.+$/gm, '\t\u200b$& \t'),
  'capitals and spaces in headers': CLEAN.replace('[users]', '[ Users ]').replace('[urls]', '[URLS]'),
  'comments after headers': CLEAN.replace('[users]', '[users] # all [of them]').replace('[urls]', '[urls];x'),
  'a section in two parts': `${CLEAN}[main]\n`,
}

test.each(Object.keys(FORMS))('%s reads as the clean file, line numbers too', (name) => {
  expect(parseIni(FORMS[name])).toEqual(parseIni(CLEAN))
})

test('entries have their first line', () => {
  expect(parseIni(CLEAN)[1]).toEqual({
    name: 'users',
    line: 5,
    entries: [{ key: 'zoë', value: 'clé, team lead, admin', line: 6 }],
  })
})

test('a line that is not UTF-8 gets a warning, and its euro sign', async () => {
  const environment = load(iconv.encode('# café\n[users]\nann = 5€', 'windows-1252'))
  expect(environment.warnings).toMatchObject([{ code: 'not-utf8', line: 3 }])
  expect(await outcome(environment, 'ann', '5€')).toBe('ok')
})
