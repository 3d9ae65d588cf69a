import { defineQuery, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Entry, StoredQuestion } from '../core/machine/entries.ts';
import { refuse, refusing } from '../core/protocol/failure.ts';
import type { AnswerMessage, ContinueMessage, Edit, StatePage, StatePageRequest } from '../core/protocol/messages.ts';
import { ANSWER, CONTINUE, EDIT, NEWS, PAUSE, QUESTIONS, STATE, STATE_PAGE } from '../core/protocol/names.ts';
import { checkEditable, queueEdit } from './edits.ts';
import type { Run } from './run.ts';
import { endPause, requestPause } from './waits/pause.ts';
import type { Questions } from './waits/questions.ts';

/** Must be called before the first `await`, so that a message sent as the run continued as new finds its handler. */
export function setHandlers(run: Run, questions: Questions): void {
  const { progress } = run;
  const answerHelp = {
    description:
      'Answers a question: {"questionId": "…", "value": …, "comment": "…", "by": {"userId": "…", "role": "…"}}.',
  };
  const continueHelp = { description: 'Ends a pause.' };

  setHandler(defineQuery(STATE), () => progress.state, { description: 'The state after the latest step.' });
  setHandler(defineQuery(QUESTIONS), () => (run.stopped ? [] : Object.values(progress.questions).map(readable)), {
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
        if (id && token) run.parent?.forward({ kind: 'refused', id, token, reason: error.message, at: Date.now() });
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
  setHandler(defineSignal<[Entry]>(NEWS), (entry) => {
    run.meter.count(4, bytesOf(entry));
    run.record(entry);
  });
}

function readable({ askedAt, deadline, via: _via, ...question }: StoredQuestion): object {
  return {
    ...question,
    askedAt: new Date(askedAt).toISOString(),
    deadline: deadline === undefined ? undefined : new Date(deadline).toISOString(),
  };
}
