import { defineQuery, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Entry } from '../core/machine/entries.ts';
import { refuse, refusing } from '../core/protocol/failure.ts';
import type { AnswerMessage, ContinueMessage, Edit, StatePage, StatePageRequest } from '../core/protocol/messages.ts';
import { ANSWER, CONTINUE, EDIT, NEWS, PAUSE, QUESTIONS, STATE, STATE_PAGE } from '../core/protocol/names.ts';
import { type Entry1, upgradeEntry } from '../core/released/format-1.ts';
import { type QuestionWait, waitsOf } from '../core/waits/wait.ts';
import { checkEditable, queueEdit } from './edits.ts';
import type { Run } from './run.ts';
import { endPause, requestPause } from './waits/pause.ts';

/** Must be called before the first `await`, so that a message sent as the run continued as new finds its handler. */
export function setHandlers(run: Run): void {
  const { progress, questions } = run;
  const answerHelp = {
    description:
      'Answers a question: {"questionId": "…", "value": …, "comment": "…", "by": {"userId": "…", "role": "…"}}.',
  };
  const continueHelp = { description: 'Ends a pause.' };

  setHandler(defineQuery(STATE), () => progress.state, { description: 'The state after the latest step.' });
  setHandler(defineQuery(QUESTIONS), () => (run.stopped ? [] : waitsOf(progress, 'question').map(readable)), {
    description: 'The open questions, those of subgraphs too.',
  });
  setHandler(defineQuery<StatePage, [StatePageRequest]>(STATE_PAGE), (request) => run.state.page(request));

  setHandler(defineUpdate<unknown, [AnswerMessage]>(ANSWER), (message) => questions.answer(message).catch(refuse), {
    ...answerHelp,
    validator: (message) => refusing(() => questions.admit(message)),
  });
  setHandler(
    defineSignal<[AnswerMessage]>(ANSWER),
    async (message) => {
      run.meter.count(4, 0);
      await questions.answer(message).catch((error: unknown) => {
        if (!(error instanceof PerdureError)) throw error;
        // A refusal that has a path was recorded. Of any other, a parent that sent the answer must still hear.
        if (error.path !== undefined) return;
        run.status.ignoredSignal(error.message);
        const { questionId: id, token } = message ?? {};
        if (id && token)
          run.parent?.forwardRefusal({ kind: 'refused', id, token, reason: error.message, at: Date.now() });
      });
    },
    answerHelp,
  );

  setHandler(defineSignal(PAUSE), () => requestPause(run), { description: 'Pauses the run before its next step.' });
  setHandler(defineSignal<[ContinueMessage?]>(CONTINUE), (message) => endPause(run, message), continueHelp);
  setHandler(defineUpdate<void, [ContinueMessage?]>(CONTINUE), (message) => endPause(run, message), continueHelp);

  setHandler(defineUpdate<void, [Edit]>(EDIT), (edit) => queueEdit(run, edit).catch(refuse), {
    validator: (edit) => refusing(() => checkEditable(run, edit)),
  });
  setHandler(defineSignal<[Entry | Entry1]>(NEWS), (entry) => {
    run.meter.count(4, bytesOf(entry));
    run.record(upgradeEntry(entry));
  });
}

function readable(question: QuestionWait): object {
  const { id, node, step, prompt, data, options, schema, roles, revision, refusal, since, deadline } = question;
  const times = { askedAt: new Date(since).toISOString(), deadline: deadline && new Date(deadline).toISOString() };
  return { id, node, step, prompt, data, options, schema, roles, revision, refusal, ...times };
}
