"""A seven-joint arm follows a circle, with mink passing each step to ssnproj. Needs `pip install mink`."""

import mink
import mujoco
import numpy as np

import qpsolvers_backend  # noqa: F401 (registers "ssnproj")

JOINTS, STEP = 7, 0.01


def arm() -> mujoco.MjModel:
    """A chain of links whose joints turn about z and y in turn."""
    chain = '<site name="hand" pos="0 0 0.15"/>'
    for k in reversed(range(JOINTS)):
        joint = f'<joint name="joint{k}" axis="0 {k % 2} {1 - k % 2}" range="-150 150"/>'
        chain = f'<body pos="0 0 0.15">{joint}<geom type="capsule" size="0.02" fromto="0 0 0 0 0 0.15"/>{chain}</body>'
    return mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{chain}</worldbody></mujoco>")


model = arm()
configuration = mink.Configuration(model, q=np.tile([0.2, 0.8], 4)[:JOINTS])
start = configuration.get_transform_frame_to_world("hand", "site")
# Six equations for seven joints, at this weight and mink's damping of 1e-12, make P singular in double precision.
task = mink.FrameTask("hand", "site", position_cost=50.0, orientation_cost=1.0)
limits = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, {f"joint{k}": 3.0 for k in range(JOINTS)})]

worst = 0.0
for angle in np.linspace(0, 2 * np.pi, 300):
    offset = 0.05 * np.array([np.cos(angle) - 1, np.sin(angle), 0])
    task.set_target(mink.SE3.from_translation(offset) @ start)
    velocity = mink.solve_ik(configuration, [task], STEP, solver="ssnproj", limits=limits)
    configuration.integrate_inplace(velocity, STEP)
    worst = max(worst, float(np.linalg.norm(task.compute_error(configuration)[:3])))
print(f"The hand stayed within {1000 * worst:.3f} mm of the circle")
