// Repeats a request when asked to, one at a time, and rests longer after one that was costly.

// Gives the function that asks. However often it is called during a rest, `work` runs once after it.
export function poller(work, { restMs, restFactor }) {
  let [isWanted, isBusy] = [false, false];
  async function run() {
    if (isBusy || !isWanted) return;
    isBusy = true;
    // A tab that is out of sight gets no frames, and so asks for nothing.
    await new Promise(requestAnimationFrame);
    isWanted = false;
    const started = performance.now();
    // What failed is tried again after the rest.
    await work().catch(() => (isWanted = true));
    const earnedMs = Math.min(restFactor * (performance.now() - started), restFactor * restMs);
    await new Promise((wake) => setTimeout(wake, Math.max(restMs, earnedMs)));
    isBusy = false;
    run();
  }
  return () => {
    isWanted = true;
    run();
  };
}
