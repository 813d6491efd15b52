import { AuthenticationError, ExcessiveAttemptsError, ExpiredCredentialsError } from '../errors.js'
import { strongestOf } from '../login/strength.js'
import { quote } from '../support/text.js'
import { textForVisitor } from '../web/login-failure.js'
import { takeLanding } from '../web/pages/answers.js'
import { link } from '../web/pages/controls.js'
import { html } from '../web/pages/html.js'
import type { Page } from '../web/pages/page.js'
import { checkPagePart } from './check-shape.js'
import type { Endpoint, SecondStep } from './parts.js'
import type { Reply } from './reply.js'
import type { PluginRequest } from './request.js'
import type { PluginSite } from './site.js'
import { stepTexts } from './step-texts.js'

/** The pages of the second step, one for each kind, below the login URL. */
export class SecondSteps {
  /** In the order in which they are offered. */
  constructor(
    private readonly site: PluginSite,
    readonly all: readonly SecondStep[],
  ) {}

  urlFor(kinds: readonly string[]): string | undefined {
    const step = this.all.find(({ kind }) => kinds.includes(kind))
    return step && this.#urlOf(step)
  }

  endpointsOf(step: SecondStep): Endpoint[] {
    const { kind, does = 'takes a code as the second step' } = step
    const take = (request: PluginRequest) =>
      step.isAlone?.(request) === true ? this.#logIn(request, step) : this.#complete(request, step)
    return [
      {
        method: 'GET',
        path: `/${kind}`,
        does: 'serves the second step',
        handle: (request) => this.#show(request, step),
      },
      { method: 'POST', path: `/${kind}`, does, handle: take },
    ]
  }

  #urlOf({ kind }: SecondStep): string {
    return this.site.belowLogin(`/${kind}`)
  }

  async #show(request: PluginRequest, step: SecondStep): Promise<Reply> {
    const kinds = (await request.awaitedEnrolment())?.kinds ?? []
    if (kinds.includes(step.kind)) return { page: this.#pageOf(request, step, kinds) }
    return { redirect: this.urlFor(kinds) ?? this.site.loginUrl }
  }

  async #complete(request: PluginRequest, step: SecondStep): Promise<Reply> {
    try {
      await request.subject.completeLogin(step.token(request))
    } catch (cause) {
      if (!(cause instanceof AuthenticationError)) throw cause
      request.exchange.req.loginFailure = cause
      const { error, alert } = explain(request, step, cause)
      if (!request.wantsPage) return { refuse: error }
      const awaited = cause instanceof ExpiredCredentialsError ? undefined : await request.awaitedEnrolment()
      if (!awaited) return request.backToLogin(stepTexts(request)('step.expired'))
      return { page: { ...this.#pageOf(request, step, awaited.kinds, true), status: cause.status, alert } }
    }
    return { location: takeLanding(request.exchange) }
  }

  async #logIn(request: PluginRequest, step: SecondStep): Promise<Reply> {
    try {
      return await request.logIn(step.token(request), { way: step.kind })
    } catch (cause) {
      if (!(cause instanceof AuthenticationError)) throw cause
      const { error, alert } = explain(request, step, cause)
      return request.wantsPage ? request.backToLogin(alert) : { refuse: error }
    }
  }

  #pageOf(request: PluginRequest, own: SecondStep, kinds: readonly string[], hasFailed = false): Page {
    const t = stepTexts(request)
    // One who is logged in is led to the strongest kind's page only where a weaker one will not do.
    const offered = !request.isPending && own.kind === 'passkey' ? strongestOf(kinds) : kinds
    const others = this.all.filter((step) => step !== own && offered.includes(step.kind))
    const shown = [
      ...(own.isInline && !kinds.includes(own.kind) ? [] : [own]),
      ...others.filter(({ isInline }) => isInline),
    ]
    const forms = shown.map((step) => {
      const isOwnPage = step === own
      const form = step.form(request, { url: this.#urlOf(step), hasFailed: hasFailed && isOwnPage, isOwnPage })
      checkPagePart(form, `the form of the second step ${quote(step.kind)}`)
      return form
    })
    const links = others.filter(({ isInline }) => !isInline).map((step) => link(this.#urlOf(step), step.link(request)))
    if (request.isPending) links.push(link(this.site.loginUrl, t('step.cancel')))
    return {
      title: t('step.title'),
      script: forms.flatMap(({ script }) => script ?? []),
      body: [forms.map(({ body }) => body), links.length > 0 && html`<p class="links">\n${links}</p>\n`],
    }
  }
}

function explain(
  request: PluginRequest,
  step: SecondStep,
  error: AuthenticationError,
): { error: AuthenticationError; alert: string } {
  const text = textForVisitor(error)
  if (text !== undefined) return { error, alert: text }
  const alert = stepTexts(request)(error instanceof ExcessiveAttemptsError ? 'step.locked' : 'step.wrong')
  return step.explain?.(request, error) ?? { error, alert }
}
