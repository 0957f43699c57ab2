/** A question is first asked with a time limit. If that cuts the work short, its rough answer is shown while the whole work is done. */

import { requestOf, type Call } from "./call";
import type { Question } from "./catalogue";
import { sleep } from "./dom";
import type { Engine } from "./engine";
import { status, type Answer, type Progress, type Reply } from "./protocol";

export interface Audience {
  signal: AbortSignal;
  /** False once a newer question has taken the place of this one. */
  isWaiting: () => boolean;
  onProgress: (progress: Progress) => void;
  /** Hears the answers before the last. A whole one lacks only its figure. */
  onAnswer: (answer: Answer, isWhole: boolean) => void;
}

interface Pass {
  seconds: number;
  hasFigure: boolean;
}

/** In milliseconds: how long to wait for more typing or sliding. */
export const pause = 300;

const roughSeconds = 2.5;

function passesOf(question: Question, call: Call, isSlid: boolean): Pass[] {
  const { hasFigure } = question;
  const whole = { seconds: Infinity, hasFigure };
  if (!hasFigure || question.format !== "bundle" || call.options.some(([{ name }]) => name === "max_seconds")) return [whole];
  return [...(isSlid ? [{ seconds: 0.5, hasFigure: false }] : []), { seconds: roughSeconds, hasFigure }, whole];
}

/** Gives the best reply, which is whole unless the work was stopped. */
export async function sharpen(engine: Engine, question: Question, call: Call, isSlid: boolean, audience: Audience) {
  const { signal, onProgress } = audience;
  let best: { reply: Reply; isWhole: boolean } | undefined;
  for (const { seconds, hasFigure } of passesOf(question, call, isSlid)) {
    const request = requestOf(call, question.format, hasFigure);
    if (seconds < Infinity) request.options = { ...request.options, max_seconds: String(seconds) };
    let began = performance.now();
    let early: boolean | undefined;
    const isInTime = () => performance.now() - began < 1000 * seconds;
    const hear = (answer: Answer, isWhole: boolean) => {
      if (best?.isWhole && !isWhole) return;
      best = { reply: answer, isWhole };
      audience.onAnswer(answer, isWhole);
    };
    // The figure has a time limit of its own.
    const onAnswer = (answer: Answer) => {
      hear(answer, (early = isInTime()));
      began = performance.now();
    };
    let reply = await engine.ask(request, { signal, onProgress, onAnswer });
    // A sweep of three parameters has rows, though it has no figure.
    if ("problems" in reply && reply.problems.some(({ place }) => place.endsWith("plot")))
      reply = await engine.ask({ ...request, figure: false }, { signal, onProgress });
    const isWhole = (early ?? isInTime()) && reply.status !== status.interrupted;
    // The whole work starts afresh, and at first it knows less than the rough pass did.
    const isBehind = !isWhole && seconds === Infinity && performance.now() - began < 1000 * roughSeconds;
    if (signal.aborted) return best && (best.isWhole || isBehind || "problems" in reply) ? best : { reply, isWhole };
    if (isWhole && isInTime() && (hasFigure === question.hasFigure || "problems" in reply)) return { reply, isWhole };
    if ("blocks" in reply) hear(reply, isWhole);
    if (!hasFigure) await sleep(pause);
    if (!audience.isWaiting()) break;
  }
  return best;
}
