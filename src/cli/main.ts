#!/usr/bin/env node
import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { loadAlone } from '../inspect/check.js'
import { declarationsFor } from '../inspect/declarations.js'
import { messageOf } from '../support/text.js'
import { type CheckFlags, runCheck } from './check.js'
import { type DiffFlags, runDiff } from './diff.js'
import { type ExplainFlags, runExplain } from './explain.js'
import { runHash } from './hash.js'
import { runInit } from './init.js'
import { type ApplicationFlags, loadPlugins } from './load-plugins.js'
import { CANNOT_RUN, print } from './output.js'
import { type RoutesFlags, runRoutes } from './routes.js'

/** A flag that is given again adds to its list. */
const atCommas = (names: string, earlier: string[] = []) => [...earlier, ...names.split(',')]

const SUPPLIED = [
  '--supplied <names>',
  "the application's objects and classes whose names look like slips, with commas",
  atCommas,
] as const

const PLUGINS = [
  '--plugins <modules>',
  "files that export the application's plug-ins, with commas; they are run",
  atCommas,
] as const

const examples = (...lines: string[]) => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`

async function run(args: string[]): Promise<number> {
  // The hasher has Java's flags, such as -pnc, and reads them itself.
  if (args[0] === 'hash') return runHash(args.slice(1))
  if (args[0] === 'help' && args[1] === 'hash') return runHash(['--help'])
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string }
  let exitCode = 0
  const program = new Command('shiro')
    .description('Tools for the shiro.ini of an Express application.')
    .version(version)
    .exitOverride()
    .addHelpText(
      'after',
      examples('shiro init', 'shiro check shiro.ini', 'shiro explain GET /admin --user ann', 'shiro hash -p'),
    )
  program
    .command('init')
    .description('write a starter file, with a random password')
    .argument('[file]', 'where to write it; never overwritten', 'shiro.ini')
    .option('--accounts', 'a whole site on SQLite, with sign-up, reset and an account page')
    .addHelpText('after', examples('shiro init', 'shiro init config/shiro.ini', 'shiro init --accounts'))
    .action(async (file: string, flags: { accounts?: boolean }) => {
      exitCode = await runInit(file, flags)
    })
  program
    .command('check')
    .description('find mistakes in a file, without connecting to anything')
    .argument('[file]', 'the file to check', 'shiro.ini')
    .option(...SUPPLIED)
    .option(...PLUGINS)
    .option('--json', 'print { findings: [{ code, severity, line, message }] }')
    .addHelpText(
      'after',
      `\nExit code: 0 if clean, 1 with findings, 2 if the file does not load.\n${examples('shiro check', 'shiro check config/shiro.ini --json')}`,
    )
    .action(async (file: string, flags: CheckFlags) => {
      exitCode = await runCheck(file, flags)
    })
  program
    .command('explain')
    .description('show what the rules do with a request, and why')
    .usage('[options] [file] <method> <path>')
    .argument('<words...>', 'the file (default: shiro.ini), the method and the path')
    .option('--user <name>', 'as this user, logged in (default: anonymous)')
    .option('--scopes <names>', 'whose login has these scopes, with commas', atCommas)
    .option('--factors <kinds>', 'who has just given these proofs, such as password,totp', atCommas)
    .option('--https', 'as a request that came by HTTPS')
    .option('--ip <address>', 'from this address (default: 127.0.0.1)')
    .option(...SUPPLIED)
    .option(...PLUGINS)
    .option('--json', 'print { allowed, rule, steps, notes }')
    .addHelpText(
      'after',
      examples('shiro explain GET /admin', 'shiro explain config/shiro.ini PUT /docs/7 --user ann --https'),
    )
    .action(async (words: string[], flags: ExplainFlags) => {
      exitCode = await runExplain(words, flags)
    })
  program
    .command('routes')
    .description('list each route of an application, with the rule and the guards that protect it')
    .argument('<entry>', 'a module that exports the application by default; it is run')
    .option('--fail-on-public', 'exit with 1 if a route is public, in whole or part, other than by a rule of its own')
    .option('--json', 'print [{ method, path, rule, guards, access }]')
    .addHelpText('after', examples('shiro routes app.js', 'shiro routes dist/server.js --fail-on-public'))
    .action((entry: string, flags: RoutesFlags) => runRoutes(entry, flags))
  program
    .command('diff')
    .description('say who gains or loses what between two files')
    .argument('<old>')
    .argument('<new>')
    .option(...SUPPLIED)
    .option(...PLUGINS)
    .option('--json', 'print { changes: [{ who, change, method, path, permission, reason }] }')
    .addHelpText(
      'after',
      `\nExit code: 0 for no change, 1 for some, unknown ones too, 2 if a file does not load.\n${examples('git show main:shiro.ini > old.ini && shiro diff old.ini shiro.ini')}`,
    )
    .action(async (before: string, after: string, flags: DiffFlags) => {
      exitCode = await runDiff(before, after, flags)
    })
  program
    .command('types')
    .description('print declarations that make a misspelt role or permission a compile error')
    .argument('[file]', 'the file whose names count', 'shiro.ini')
    .option(...SUPPLIED)
    .option(...PLUGINS)
    .addHelpText('after', examples('shiro types > src/shiro-names.d.ts'))
    .action(async (file: string, flags: ApplicationFlags) =>
      print(declarationsFor(loadAlone(file, flags.supplied, await loadPlugins(flags)))),
    )
  program.command('hash').description("hash a password, text or file, with the flags of Shiro's hasher")
  await program.parseAsync(args, { from: 'user' })
  return exitCode
}

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : CANNOT_RUN),
)

run(process.argv.slice(2)).then(
  (exitCode) => {
    process.exitCode = exitCode
  },
  (error) => {
    if (!(error instanceof CommanderError)) process.stderr.write(`shiro: ${messageOf(error)}\n`)
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : CANNOT_RUN
  },
)
