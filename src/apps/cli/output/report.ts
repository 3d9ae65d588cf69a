import type { NodeReport, NoticeReport, QuestionReport, Report } from '../../../graph/report.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from './command-line.ts';
import { describeError } from './errors.ts';
import { valueToJson } from './json.ts';
import { describeQuestion, howToAnswer } from './question.ts';
import { formatDuration, formatTime, indent, oneLine, table } from './text.ts';
import { describeSignals, describeSteps, describeWaits, formatDue } from './waits.ts';

export function describeReport(flags: CommonFlags, report: Report, url: string | undefined): string {
  const { id, nodes, questions, compensations, error, stalled } = report;
  const closed = questions.filter(({ status }) => status !== 'open');
  const undone = compensations.map(({ activity, status, error }) => [activity, status, error?.message ?? '']);
  const troubled = report.notices.filter(({ error }) => error);
  return [
    summary(report, url),
    report.historyExpired && 'Retention has taken the early part of this run.',
    nodes.length > 0 && table([['STEP', 'NODE', 'STATUS', 'ATTEMPTS', 'TIME', 'DETAIL'], ...nodes.map(nodeRow)]),
    ...describeSteps(nodes),
    closed.length > 0 && table([['QUESTION', 'STATUS', 'ANSWER', 'BY', 'AT', 'COMMENT'], ...closed.map(questionRow)]),
    undone.length > 0 && table([['COMPENSATION', 'STATUS', ''], ...undone]),
    troubled.length > 0 && table([['NOTICE', 'QUESTION', 'STATUS', 'ATTEMPTS', 'ERROR'], ...troubled.map(noticeRow)]),
    describeSignals(report.signals),
    describeWaits(flags, report),
    ...questions
      .filter(({ status }) => status === 'open')
      .map((question) => `${describeQuestion(question)}\n${howToAnswer(flags, id, question)}`),
    stalled && `Stalled:\n${indent(stalled)}`,
    report.pauseRequested &&
      `It will pause before its next step. To withdraw that: ${commandLine(flags, 'resume', [id])}`,
    report.status === 'paused' && `To go on: ${commandLine(flags, 'resume', [id])}`,
    error && `${oneLine(error.code)}:\n${indent(describeError(error))}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

function summary(report: Report, url: string | undefined): string {
  const { id, graph, status, pauseRequested, startedAt, endedAt, deadline, steps, next } = report;
  const rows = {
    Run: id,
    Graph: graph,
    Status: pauseRequested ? `${status}, pause requested` : status,
    Started: formatTime(startedAt),
    Ended: endedAt && `${formatTime(endedAt)}, after ${formatDuration(endedAt.getTime() - startedAt.getTime())}`,
    Deadline: !endedAt && deadline && formatDue(deadline),
    Steps: String(steps),
    Next: [...new Set(next)].join(', '),
    'Web UI': url,
  };
  return table(Object.entries(rows).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

function nodeRow({ step, node, send, status, attempts, durationMs, error, runId, output }: NodeReport): string[] {
  const wrote = Object.keys(output ?? {}).join(', ');
  const detail = runId ? `run ${runId}` : wrote ? `wrote ${wrote}` : oneLine(error?.message ?? '', 100);
  const time = durationMs === undefined ? '' : formatDuration(durationMs);
  return [String(step), send === undefined ? node : `${node}[${send}]`, status, String(attempts), time, detail];
}

function noticeRow({ reason, questionId = '', status, attempts, error }: NoticeReport): string[] {
  return [reason, questionId, status, String(attempts), oneLine(error?.message ?? '', 200)];
}

function questionRow({ id, status, answer, by, answeredAt, comment }: QuestionReport): string[] {
  const value = answer === undefined ? '' : oneLine(valueToJson(answer, 0), 40);
  const who = [by?.userId, by?.role && `(${by.role})`].filter(Boolean).join(' ');
  return [id, status, value, who, answeredAt ? formatTime(answeredAt) : '', comment ?? ''];
}
