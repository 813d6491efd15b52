import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { foldName } from '../../src/support/fold-name.js'
import { haveMariadb, startMariadb } from '../support/databases.js'

test.each([
  ['ann', 'ANN', 'Ánn', 'a\u0301nn', 'ann  ', 'ａｎｎ', 'a\u200bnn', '𝐚nn', '\u0363nn'],
  ['strasse', 'Straße', 'strase'],
  ['Σοφος', 'σοφοσ', 'ΣΟΦΌΣ'],
  ['さくら', 'サクラ', 'ｻｸﾗ'],
  ['שלום', 'שלומ'],
  ['长江', '⻓江'],
])('the spellings of %s fold alike', (...spellings) => {
  expect(new Set(spellings.map(foldName)).size).toBe(1)
})

test('ordinary names stay distinct', () => {
  const names =
    `ann anne an ann1 ann2 a.nn a_nn a-nn ann@example.com ann@example.org 张三 张四 李三 김민수 김민서 さくら
    さくや Иван Иванна Анна Γιάννης Γιάννα محمد محمود דוד דן राम रमा रीमा रोमा สมชาย สมชัย มานี มานะ მარი მარო`
      .split(/\s+/)
      .concat(' ann', 'a nn')
  expect(new Set(names.map(foldName)).size).toBe(names.length)
})

describe.runIf(haveMariadb())('against the weights that MariaDB gives each character', () => {
  const db = {}
  beforeAll(async () => void Object.assign(db, await startMariadb()))
  afterAll(() => db.remove?.())

  // Inside a name, so that spaces count.
  const fold = (text) => foldName(`<${text}>`)

  /** Each character that folds unlike the simplest text of the same weight, with that text. */
  async function strays(collation, last) {
    const character = `convert(char(seq using utf32) using utf8mb4) collate ${collation}`
    const rows = await db.admin(
      `select seq, hex(weight_string(${character})) from seq_0_to_${last} where seq not between 0xd800 and 0xdfff`,
    )
    expect(rows).toHaveLength(last + 1 - 0x800)
    const first = new Map(rows.toReversed().map(([code, weight]) => [weight, String.fromCodePoint(code)]))
    return rows
      .map(([code, weight]) => {
        const parts = (weight.match(/..../g) ?? []).map((part) => first.get(part))
        return [String.fromCodePoint(code), parts.includes(undefined) ? first.get(weight) : parts.join('')]
      })
      .filter(([one, equal]) => fold(one) !== fold(equal))
  }

  // What is left are rare ligatures, and U+0345, which is an iota to the first collation and an accent to the others.
  describe.each([
    ['utf8mb4_general_ci', 33],
    ['utf8mb4_unicode_ci', 17],
    ['utf8mb4_unicode_520_ci', 34],
    ['utf8mb4_uca1400_ai_ci', 51],
  ])('%s', (collation, known) => {
    test('whatever equals ASCII text or nothing folds as that, in the first two planes', async () => {
      expect((await strays(collation, 0x1ffff)).filter(([, equal]) => /^[\0-~]*$/.test(equal))).toEqual([])
    })

    test(`at most ${known} other characters of the Basic Multilingual Plane fold unlike their equals`, async () => {
      expect((await strays(collation, 0xffff)).length).toBeLessThanOrEqual(known)
    })
  })
})
