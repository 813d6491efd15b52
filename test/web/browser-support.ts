import { chromium } from 'playwright-core'
import { onTestFinished } from 'vitest'
import { folderWith } from '../support/config.ts'
import { findProgram } from '../support/programs.ts'

export const executablePath = process.env.CHROMIUM ?? findProgram('chromium') ?? findProgram('chromium-browser')
/** The options of a test that drives the browser. A second try for any other test would hide a race in the product. */
export const IN_BROWSER = { retry: Number(process.env.BROWSER_RETRIES ?? 0) }
const ARGUMENTS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
]

export async function openBrowser(profile = folderWith(), more = []) {
  const context = await chromium.launchPersistentContext(profile, { executablePath, args: [...ARGUMENTS, ...more] })
  onTestFinished(() => context.close())
  return { context, page: await context.newPage() }
}

export async function logIn(page, name, password) {
  await page.getByLabel('User name').fill(name)
  await page.getByLabel('Password').fill(password)
  await Promise.all([page.waitForNavigation(), page.getByRole('button', { name: 'Log in' }).click()])
}
